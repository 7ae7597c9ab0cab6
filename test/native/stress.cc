// Uses the engine from many threads at once, for ThreadSanitizer and LeakSanitizer to watch.
// Usage: stress ROUNDS

#include <future>
#include <random>
#include <string>
#include <thread>
#include <vector>

#include "base/scheduler.h"
#include "check.h"
#include "codec/batch.h"
#include "codec/trainer.h"
#include "decode/decoder.h"
#include "encode/encoder.h"

namespace {

using namespace zmt;
using Bytes = std::vector<uint8_t>;

constexpr unsigned kCores = 3;
constexpr unsigned kCallers = 5;
const StopFlag kNever{false};

Input inputOf(const Bytes& bytes) { return {bytes.data(), bytes.size()}; }

Bytes words(std::mt19937& random, size_t size) {
  Bytes bytes;
  while (bytes.size() < size) {
    const auto word = "field" + std::to_string(random() % 500) + "=on, ";
    bytes.insert(bytes.end(), word.begin(), word.end());
  }
  return bytes;
}

// Waits until `start` has called the function that it is given.
template <typename Start>
void await(const Start& start) {
  const auto done = std::make_shared<std::promise<void>>();
  start([done] { done->set_value(); });
  done->get_future().wait();
}

void verify(const Recipe& from, const Bytes& frame, const Bytes& content) {
  const Recipe recipe{{}, from.dictionaries};
  Decoder decoder(recipe, {});
  Bytes decoded(content.size() + 1);
  Input input = inputOf(frame);
  Output output{decoded.data(), decoded.size()};
  await([&](auto done) {
    scheduler::post({}, [&, done] {
      check(decoder.step(input, output, kNever).frameEnded, "the frame decodes");
      done();
    });
  });
  decoded.resize(output.pos);
  check(decoded == content, "the content comes back");
}

void codeItem(std::mt19937& random, const Recipe& recipe) {
  const Bytes content = words(random, random() % 20000);
  Bytes frame(ZSTD_compressBound(content.size()));
  const int32_t size =
      ItemEncoder(recipe).code(inputOf(content), {frame.data(), frame.size()}, kNever);
  check(size > 0, "an item encodes");
  frame.resize(size);
  verify(recipe, frame, content);
}

// Drives ZSTDMT as the event loop does, and walks away from one frame in three.
void codeParallelFrame(std::mt19937& random, Recipe recipe) {
  const auto ldm = static_cast<int32_t>(random() % 3);
  recipe.params.insert(recipe.params.end(),
                       {ZSTD_c_nbWorkers, kCores, ZSTD_c_jobSize, 600 << 10, ZSTD_c_windowLog, 19,
                        ZSTD_c_enableLongDistanceMatching, ldm});
  const Bytes content = words(random, (1 + random() % 6) << 20);
  const size_t giveUpAt = random() % 3 == 0 ? random() % content.size() : SIZE_MAX;
  const auto cost = std::chrono::milliseconds(random() % 100);

  Encoder encoder(recipe, {ZSTD_CONTENTSIZE_UNKNOWN, false, cost});
  Bytes frame(ZSTD_compressBound(content.size()));
  Input input = inputOf(content);
  Output output{frame.data(), frame.size()};
  for (bool done = false; !done;) {
    input.size = std::min<size_t>(input.pos + 1 + random() % 400000, content.size());
    const auto directive = input.size == content.size() ? ZSTD_e_end : ZSTD_e_continue;
    const auto result = encoder.step(input, output, directive, kNever);
    check(!result.failure, "a step succeeds");
    if (input.pos > giveUpAt) return;
    done = result.done;
    if (random() % 8 == 0) encoder.setLevel(static_cast<int>(1 + random() % 3), cost);
    if (encoder.progress().worthWatching && (input.left() > 0 || directive == ZSTD_e_end)) {
      await([&](auto news) { encoder.watch(news); });
    }
  }
  frame.resize(output.pos);
  verify(recipe, frame, content);
}

std::shared_ptr<Dictionary> train(std::mt19937& random) {
  Trainer trainer;
  for (int i = 0; i < 200; ++i) trainer.addSample(inputOf(words(random, 200)));
  Trainer::Settings settings;
  settings.maxSize = 2048;
  settings.d = 8;
  settings.f = 12;
  settings.steps = 4;
  settings.threads = kCores;
  await([&](auto done) {
    scheduler::postExclusive([&, done] {
      check(!trainer.train(settings), "training succeeds");
      done();
    });
  });
  return std::make_shared<Dictionary>(trainer.dictionary(), Dictionary::Kind::Detect);
}

void call(unsigned seed, int rounds, const std::shared_ptr<Dictionary>& shared) {
  std::mt19937 random(seed);
  for (int round = 0; round < rounds; ++round) {
    const auto level = static_cast<int32_t>(1 + random() % 3);
    Recipe recipe{{ZSTD_c_compressionLevel, level, ZSTD_c_checksumFlag, 1}, {}};
    if (random() % 2 == 0)
      recipe.dictionaries.push_back(random() % 4 == 0 ? train(random) : shared);
    for (int i = 0; i < 20; ++i) codeItem(random, recipe);
    codeParallelFrame(random, recipe);
    if (random() % 4 == 0) freeIdleContexts();
  }
}

}  // namespace

int main(int argc, char** argv) {
  check(argc == 2, "usage: stress ROUNDS");
  scheduler::setCores(kCores);
  std::mt19937 random;
  const auto shared = train(random);
  std::vector<std::thread> callers(kCallers);
  for (auto& caller : callers) caller = std::thread(call, random(), std::atoi(argv[1]), shared);
  for (auto& caller : callers) caller.join();
  freeIdleContexts();
  std::puts("stress passed");
}
