// Uses the engine from many threads at once, for ThreadSanitizer and LeakSanitizer to watch.
// Usage: stress ROUNDS

#include <csignal>
#include <future>
#include <random>
#include <string>
#include <thread>
#include <vector>

#include "base/scheduler.h"
#include "batch/batch.h"
#include "check.h"
#include "decode/decoder.h"
#include "jobs.h"
#include "train/trainer.h"

namespace {

using namespace zmt;
using namespace zmt::test;

constexpr unsigned kCallers = 5;
const StopFlag kNever{false};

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
      check(decoder.step(input, output, kNever).frameEnded, "the frames decode");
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

// Walks away from one job in three.
void codeThroughPipelines(std::mt19937& random, const Recipe& recipe) {
  const Bytes content = words(random, (1 + random() % 6) << 20);
  const auto shape = static_cast<Shape>(random() % kShapes);
  Owner owner{random() % 3 == 0 ? random() % content.size() : SIZE_MAX, random() % 2 == 0};
  const Outcome packed = owner.run(encoding(recipe, shape), content);
  if (packed.failure.fault == Fault::Stopped) return;
  check(!packed.failure, "a job succeeds");
  verify(recipe, packed.output, content);

  owner.giveUpAt = random() % 3 == 0 ? random() % packed.output.size() : SIZE_MAX;
  const Outcome unpacked = random() % 2 == 0 ? owner.run(decoding(recipe), packed.output)
                                             : throughPipes(decoding(recipe), packed.output);
  if (unpacked.failure.fault == Fault::Stopped) return;
  check(!unpacked.failure && unpacked.output == content, "a pipeline gives the content back");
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
    codeThroughPipelines(random, recipe);
    if (random() % 4 == 0) freeIdleContexts();
  }
}

}  // namespace

int main(int argc, char** argv) {
  check(argc == 2, "usage: stress ROUNDS");
  std::signal(SIGPIPE, SIG_IGN);
  scheduler::setCores(kCores);
  std::mt19937 random;
  const auto shared = train(random);
  std::vector<std::thread> callers(kCallers);
  for (auto& caller : callers) caller = std::thread(call, random(), std::atoi(argv[1]), shared);
  for (auto& caller : callers) caller.join();
  freeIdleContexts();
  std::puts("stress passed");
}
