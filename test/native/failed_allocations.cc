// Fails each allocation of each kind of job in turn. The job must then fail for lack of memory, or
// come out right. Link it with --wrap=malloc and --wrap=calloc.

#include <atomic>
#include <csignal>
#include <cstdio>
#include <functional>
#include <new>

#include "base/scheduler.h"
#include "batch/batch.h"
#include "jobs.h"
#include "train/trainer.h"

namespace {

using namespace zmt;
using namespace zmt::test;

// The allocations that may still succeed before one fails. Negative once it has.
std::atomic<long> countdown{-1};

bool mustFail() { return TestsOwn::depth == 0 && countdown >= 0 && countdown-- == 0; }

}  // namespace

// NOLINTBEGIN(bugprone-reserved-identifier): the linker's names
extern "C" {
void* __real_malloc(size_t size);
void* __real_calloc(size_t count, size_t size);
void* __wrap_malloc(size_t size) { return mustFail() ? nullptr : __real_malloc(size); }
void* __wrap_calloc(size_t count, size_t size) {
  return mustFail() ? nullptr : __real_calloc(count, size);
}
}
// NOLINTEND(bugprone-reserved-identifier)

void* operator new(size_t size) {
  void* block = __wrap_malloc(size);
  if (block == nullptr) throw std::bad_alloc();
  return block;
}
void operator delete(void* block) noexcept { std::free(block); }
void operator delete(void* block, size_t /*size*/) noexcept { std::free(block); }

namespace {

const StopFlag kNever{false};

void failEachInTurn(const char* name, const Bytes& expected, const std::function<Outcome()>& job) {
  long failures = 0;
  for (long spared = 0;; ++spared) {
    while (scheduler::spareCores() < kCores - 1) std::this_thread::yield();
    freeIdleContexts();
    Outcome outcome;
    countdown = spared;
    try {
      outcome = job();
    } catch (const std::bad_alloc&) {
      outcome.failure = kOutOfMemory;
    }
    const bool allSucceeded = countdown.exchange(-1) >= 0;
    failures += outcome.failure ? 1 : 0;
    check(outcome.failure ? outcome.failure.fault == Fault::Memory : outcome.output == expected,
          name);
    if (allSucceeded) break;
  }
  check(failures > 0, "allocations were failed");
  std::printf("%s: %ld\n", name, failures);
}

Bytes trainedDictionary(std::mt19937& random) {
  Trainer trainer;
  for (int i = 0; i < 200; ++i) trainer.addSample(inputOf(words(random, 200)));
  Trainer::Settings settings;
  settings.maxSize = 2048;
  settings.k = 100;
  settings.d = 8;
  settings.f = 12;
  check(!trainer.train(settings), "training succeeds");
  return {trainer.dictionary().data, trainer.dictionary().data + trainer.dictionary().size};
}

template <typename ItemCoder>
Outcome codeItem(const Recipe& recipe, const Bytes& input) {
  Outcome outcome{{}, Bytes(8000)};
  const int32_t size =
      ItemCoder(recipe).code(inputOf(input), {outcome.output.data(), 8000}, kNever);
  if (size < 0) return {kOutOfMemory, {}};  // which an item cannot tell, and the general way does
  outcome.output.resize(size);
  return outcome;
}

}  // namespace

int main() {
  std::signal(SIGPIPE, SIG_IGN);
  scheduler::setCores(kCores);
  std::mt19937 random;
  const Bytes dictionary = trainedDictionary(random);
  const Bytes content = words(random, 1100 * KiB);
  const Bytes message = words(random, 3000);
  int level = 1;
  const auto recipe = [&](std::optional<Dictionary::Kind> kind = {}) {
    Recipe made{{ZSTD_c_compressionLevel, level, ZSTD_c_checksumFlag, 1}, {}};
    if (kind) made.dictionaries.push_back(std::make_shared<Dictionary>(inputOf(dictionary), *kind));
    check(!kind || !made.dictionaries.front()->damaged(),
          "a sound dictionary is not called damaged");
    return made;
  };
  const auto bothWays = [&](const char* name, Shape shape, std::optional<Dictionary::Kind> kind) {
    const Owner owner{SIZE_MAX, shape == Shape::Frames};
    const auto pack = [&] { return owner.run(encoding(recipe(kind), shape), content); };
    const Bytes packed = pack().output;
    failEachInTurn(name, packed, pack);
    if (shape == Shape::LongJobs || shape == Shape::Serial) return;
    failEachInTurn("  and back", content,
                   [&] { return owner.run(decoding(recipe(kind)), packed); });
  };

  bothWays("jobs with a dictionary", Shape::Jobs, Dictionary::Kind::Detect);
  bothWays("long-distance jobs with a prefix", Shape::LongJobs, Dictionary::Kind::Prefix);
  bothWays("no workers", Shape::Serial, {});
  bothWays("seekable frames", Shape::Frames, {});
  const Bytes plainItem = codeItem<ItemEncoder>(recipe(), message).output;
  failEachInTurn("an item", plainItem, [&] { return codeItem<ItemEncoder>(recipe(), message); });

  level = 3;
  bothWays("jobs of our own encoder", Shape::Jobs, {});
  bothWays("our own encoder without workers", Shape::Serial, {});

  const Bytes item = codeItem<ItemEncoder>(recipe(), message).output;
  failEachInTurn("an item of our own encoder", item,
                 [&] { return codeItem<ItemEncoder>(recipe(), message); });
  failEachInTurn("  and back", message, [&] { return codeItem<ItemDecoder>({}, item); });
  const Bytes some = words(random, 200 * KiB);
  const Bytes packed = Owner{}.run(encoding(recipe(), Shape::Serial), some).output;
  failEachInTurn("pipes", some, [&] { return throughPipes(decoding({}), packed); });
  std::puts("every failure was met");
}
