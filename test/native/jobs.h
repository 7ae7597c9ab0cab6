// Jobs for the native tests, driven as lib/pipeline/ drives them.
#pragma once

#include <unistd.h>

#include <array>
#include <condition_variable>
#include <deque>
#include <mutex>
#include <random>
#include <string>
#include <thread>
#include <vector>

#include "check.h"
#include "pipeline/coders/compress_stage.h"
#include "pipeline/coders/decompress_stage.h"
#include "pipeline/ends/delivery.h"
#include "pipeline/ends/file_sink.h"
#include "pipeline/ends/file_source.h"
#include "pipeline/pipeline.h"

namespace zmt::test {

using Bytes = std::vector<uint8_t>;

inline constexpr unsigned kCores = 3;

inline Input inputOf(const Bytes& bytes) { return {bytes.data(), bytes.size()}; }

inline Bytes words(std::mt19937& random, size_t size) {
  Bytes bytes;
  while (bytes.size() < size) {
    const auto word = "field" + std::to_string(random() % 500) + "=on, ";
    bytes.insert(bytes.end(), word.begin(), word.end());
  }
  return bytes;
}

enum class Shape : uint8_t { Jobs, LongJobs, Serial, Frames };
inline constexpr unsigned kShapes = 4;

inline std::unique_ptr<Coder> encoding(const Recipe& recipe, Shape shape) {
  constexpr int32_t kJobSize = 512 * KiB;
  CompressStage::Plan plan;
  plan.usual = {recipe, std::nullopt, kJobSize, size_t{4} * kJobSize};
  plan.gate = kJobSize;
  plan.threads = kCores;
  if (shape == Shape::Frames) {
    plan.frameSize = plan.gate;
    plan.framesAreJobs = plan.seekable = true;
  } else if (shape != Shape::Serial) {
    auto& params = plan.usual.parallel.emplace(recipe).params;
    params.insert(params.end(),
                  {ZSTD_c_nbWorkers, kCores, ZSTD_c_jobSize, kJobSize, ZSTD_c_windowLog, 19,
                   ZSTD_c_enableLongDistanceMatching, shape == Shape::LongJobs ? 1 : 2});
  }
  return std::make_unique<CompressStage>(std::move(plan));
}

inline std::unique_ptr<Coder> decoding(const Recipe& recipe) {
  DecompressStage::Plan plan;
  plan.recipe.dictionaries = recipe.dictionaries;
  plan.threads = kCores;
  return std::make_unique<DecompressStage>(std::move(plan));
}

struct Outcome {
  Failure failure;
  Bytes output;
};

// While one lives, its thread's allocations are the test's own and not the engine's.
struct TestsOwn {
  static inline thread_local int depth = 0;
  TestsOwn() { ++depth; }
  TestsOwn(const TestsOwn&) = delete;
  TestsOwn& operator=(const TestsOwn&) = delete;
  ~TestsOwn() { --depth; }
};

inline void waitForNews(Pipeline& pipeline, Pipeline::Interest interest) {
  struct Signal {
    std::mutex mutex;
    std::condition_variable changed;
    bool isSet = false;
  };
  const auto signal = std::make_shared<Signal>();
  pipeline.watch(interest, [signal] {
    const std::lock_guard lock(signal->mutex);
    signal->isSet = true;
    signal->changed.notify_one();
  });
  std::unique_lock lock(signal->mutex);
  check(signal->changed.wait_for(lock, std::chrono::seconds(120), [&] { return signal->isSet; }),
        "a pipeline has news");
}

// Stages the input and takes the output itself, as the event loop does.
struct Owner {
  size_t giveUpAt = SIZE_MAX;
  bool lends = false;

  [[nodiscard]] Outcome run(std::unique_ptr<Coder> coder, const Bytes& bytes) const {
    Outcome outcome;
    std::deque<Bytes> loans;
    const auto pipeline =
        Pipeline::create({nullptr, std::move(coder), std::make_unique<Delivery>()},
                         Outlet::Reader::Stream, 16 * MiB);
    try {
      outcome.failure = drive(*pipeline, inputOf(bytes), loans, outcome.output);
    } catch (const std::bad_alloc&) {
      outcome.failure = kOutOfMemory;
    }
    pipeline->close();
    return outcome;
  }

 private:
  Failure drive(Pipeline& pipeline, Input input, std::deque<Bytes>& loans, Bytes& output) const {
    for (bool ended = false; input.pos < giveUpAt;) {
      const auto status = pipeline.advance(std::chrono::microseconds(25));
      if (status.finished && status.held == 0) return status.failure;
      bool moved = pipeline.with([&](Flow& flow, Coder* coder) {
        const TestsOwn own;
        return coder != nullptr && take(flow.outlet, loans, output);
      });
      const size_t taken = pipeline.write({input.here(), std::min<size_t>(input.left(), 300000)});
      input.pos += taken;
      if (input.left() == 0 && !ended) {
        pipeline.with([](Flow& flow, Coder* /*coder*/) { flow.inlet.mark = Mark::End; });
        moved = ended = true;
      }
      if (taken > 0 && input.pos % 7 == 0 && !lends) pipeline.rest(false);  // harmless at any time
      if (moved || taken > 0) continue;
      check(status.active || pipeline.status().finished, "a job that is not over is under way");
      waitForNews(pipeline, {!ended, true});
    }
    return kStopped;
  }

  bool take(Outlet& outlet, std::deque<Bytes>& loans, Bytes& output) const {
    const size_t before = output.size() + outlet.loanRoom();
    for (; outlet.reclaim(); loans.pop_front()) {
      output.insert(output.end(), loans.front().begin(), loans.front().end());
    }
    const size_t start = output.size();
    output.resize(start + outlet.loose());
    Output target{output.data() + start, output.size() - start};
    copyPieces(outlet.read(target), target);
    while (lends && outlet.loanRoom() >= 100000) {
      loans.emplace_back(100000);
      outlet.lend({loans.back().data(), loans.back().size()});
    }
    return output.size() + outlet.loanRoom() != before || output.size() > start;
  }
};

// From one pipe to another, with the engine's own source and sink. SIGPIPE must be ignored.
inline Outcome throughPipes(std::unique_ptr<Coder> coder, const Bytes& bytes) {
  std::array<int, 2> in{};
  std::array<int, 2> out{};
  check(pipe(in.data()) == 0 && pipe(out.data()) == 0, "pipes can be made");
  Outcome outcome;
  std::optional<TestsOwn> own(std::in_place);
  std::thread writer([&] {
    for (Input rest = inputOf(bytes); rest.left() > 0;) {
      const auto count = write(in[1], rest.here(), rest.left());
      rest.pos = count < 0 ? rest.size : rest.pos + count;
    }
    close(in[1]);
  });
  std::thread reader([&] {
    const TestsOwn readers;
    // A late start leaves the sink waiting for room.
    std::this_thread::sleep_for(std::chrono::milliseconds(5));
    Bytes piece(50000);
    for (ssize_t count = 0; (count = read(out[0], piece.data(), piece.size())) > 0;) {
      outcome.output.insert(outcome.output.end(), piece.begin(), piece.begin() + count);
    }
    close(out[0]);
  });
  own.reset();

  std::shared_ptr<Pipeline> pipeline;
  try {
    Pipeline::Stages stages{std::make_unique<FileSource>(in[0], FileSource::Extent{}),
                            std::move(coder), nullptr};
    stages.sink = std::make_unique<FileSink>(out[1], FileSink::Manner{});
    pipeline = Pipeline::create(std::move(stages), Outlet::Reader::File, 4 * MiB);
    while (!pipeline->advance({}).finished) waitForNews(*pipeline, {});
    outcome.failure = pipeline->status().failure;
  } catch (const std::bad_alloc&) {
    outcome.failure = kOutOfMemory;
  }
  if (pipeline) pipeline->close();
  close(in[0]);
  close(out[1]);
  writer.join();
  reader.join();
  return outcome;
}

}  // namespace zmt::test
