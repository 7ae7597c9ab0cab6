// Seeded properties of the split decoder, over what libzstd's encoder writes.
// Usage: split_properties SEED ROUNDS CORES [FOLDER]
// With a folder, it also writes its small frames there, as seeds for fuzz_split.

#include <fstream>

#include "base/budget.h"
#include "base/scheduler.h"
#include "decode/split/workspace.h"
#include "split/census.h"
#include "split/runs.h"

namespace {

using namespace zmt;
using namespace zmt::test;

Plan forcedPlan(Dice& dice, const Sample& sample, Path path) {
  Plan plan;
  plan.mode.inPlace = dice.oneIn(2);
  plan.mode.freshOutput = plan.mode.inPlace && dice.oneIn(2);
  plan.mode.threads = dice.between(2, 9);
  plan.policy = {path, dice.oneIn(2) ? 0 : dice.size(4)};
  if (dice.oneIn(3)) plan.policy.forceBackAfter = dice.size(4);
  plan.pieceSize = dice.size(20) + sample.frame.size() / 500;
  plan.roomSize = dice.size(19) + sample.content.size() / 500;
  plan.limit = sample.content.size();
  plan.drains = dice.oneIn(4);
  return plan;
}

void checkContent(const Sample& sample, Plan plan) {
  const Outcome outcome = decode(sample.recipe, plan, inputOf(sample.frame));
  check(outcome.whole() && outcome.content == sample.content, "the content comes back");
  if (!plan.drains) return;
  plan.policy.forceAfter = UINT64_MAX;
  check(decode(sample.recipe, plan, inputOf(sample.frame)).sameAs(outcome),
        "a live stream has given out as much as libzstd after each piece");
}

void checkRestIsKept(const Sample& sample, Plan plan) {
  plan.mode.inPlace = true;
  plan.policy.forceAfter = 0;
  plan.limit += 100;
  Drive drive(sample.recipe, plan);
  check(drive.run(inputOf(sample.frame)).whole() && drive.keptTheRest(),
        "nothing past the content is touched");
}

void checkAmongOthers(const Sample& sample, Plan plan) {
  Bytes frames = sample.frame;
  if (sample.recipe.valueOf(ZSTD_d_format) == ZSTD_f_zstd1) {
    frames.insert(frames.end(), {0x50, 0x2A, 0x4D, 0x18, 1, 0, 0, 0, 7});
  }
  frames.insert(frames.end(), sample.frame.begin(), sample.frame.end());
  Bytes twice = sample.content;
  twice.insert(twice.end(), sample.content.begin(), sample.content.end());
  plan.limit = twice.size();
  const Outcome outcome = decode(sample.recipe, plan, inputOf(frames));
  check(outcome.whole() && outcome.content == twice, "frames follow each other");
}

void checkDiscarding(const Sample& sample, Plan plan) {
  plan.mode.discard = true;
  const Outcome outcome = decode(sample.recipe, plan, inputOf(sample.frame));
  check(outcome.whole() && outcome.content.size() == sample.content.size(), "a test counts all");
}

// The decoder is destroyed with blocks in flight.
void checkWalkingAway(Dice& dice, const Sample& sample, Plan plan) {
  plan.mode.inPlace = false;
  plan.limit = dice.below(sample.content.size());
  check(startsWith(sample.content, decode(sample.recipe, plan, inputOf(sample.frame)).content),
        "the start of the content comes back");
}

// Gives the block after `end` the reserved type.
void checkSoundBlocksComeFirst(const Sample& sample, size_t end, Plan plan) {
  const Bytes sound = decode(sample.recipe, plan, {sample.frame.data(), end}).content;
  Bytes frame = sample.frame;
  frame[end] |= 6;
  for (const unsigned threads : {plan.mode.threads, 0U}) {
    plan.mode.threads = threads;
    const Outcome outcome = decode(sample.recipe, plan, inputOf(frame));
    check(outcome.fault == Fault::Corrupt && outcome.content == sound,
          "all sound blocks come before the error");
  }
}

void checkDamage(Dice& dice, const Sample& sample, const std::vector<size_t>& ends, Plan plan) {
  Bytes frame = sample.frame;
  // Most of what can go wrong is in a block's first bytes and its last.
  const size_t near = ends[dice.below(ends.size())] + frame.size() - 4 + dice.size(6);
  const size_t at = (dice.oneIn(3) ? dice.below(frame.size()) : near) % frame.size();
  frame[at] ^= 1 << dice.below(8);
  if (dice.oneIn(8)) frame.resize(at + 1);
  plan.limit += dice.below(2) * 2 * ZSTD_BLOCKSIZE_MAX;
  compareWithLibzstd(sample.recipe, plan, inputOf(frame));
}

// With the policy that programs get.
void checkWhichFramesAreSplit(Dice& dice) {
  const auto isSplit = [&](size_t size, unsigned threads, bool statesSize) {
    Bytes content;
    while (content.size() < size) appendStretch(dice, content, 2000);
    const EncoderContext context({1, 0, true});
    ZSTD_CCtx_setParameter(context.handle, ZSTD_c_compressionLevel, 1);
    ZSTD_CCtx_setParameter(context.handle, ZSTD_c_checksumFlag, 1);
    ZSTD_CCtx_setParameter(context.handle, ZSTD_c_contentSizeFlag, statesSize ? 1 : 0);
    Bytes frame(ZSTD_compressBound(content.size()));
    frame.resize(
        ZSTD_compress2(context.handle, frame.data(), frame.size(), content.data(), content.size()));
    const Plan plan{{false, false, threads}, {}, 1 << 16, 1 << 16, content.size()};
    const Outcome outcome = decode({}, plan, inputOf(frame));
    check(outcome.whole() && outcome.content == content, "the content comes back unforced");
    return outcome.takeovers > 0;
  };
  scheduler::setCores(1);
  check(isSplit(2 << 20, 1, true), "our loops decode even when no core is spare");
  scheduler::setCores(64);
  check(!isSplit(2 << 20, 0, true), "libzstd decodes for no workers");
  const size_t usual = budget();
  setBudget(8 * MiB);
  check(!isSplit(2 << 20, 2, true), "libzstd decodes when the budget has no room for a workspace");
  setBudget(usual);
  for (const bool statesSize : {true, false}) {
    check(!isSplit(500 << 10, 2, statesSize), "libzstd decodes a small frame");
    check(isSplit(2 << 20, 2, statesSize), "a long frame is split");
  }
}

void checkSmallBlocksGoBack(Dice& dice) {
  const Sample sample = longSample(dice, 50);
  const Plan plan{{false, false, 2}, {}, 1 << 10, 1 << 16, sample.content.size()};
  const Outcome outcome = decode({}, plan, inputOf(sample.frame));
  check(outcome.whole() && outcome.content == sample.content, "the content comes back unforced");
  check(outcome.takeovers == 2, "libzstd has the small blocks, and our loops those on either side");
}

void checkRuns(Dice& dice, int count) {
  for (int run = 0; run < count; ++run) {
    Bytes script(dice.between(4, 14));
    for (uint8_t& byte : script) byte = dice.byte();
    checkRunOfFrames(inputOf(script));
  }
}

void writeSeed(Dice& dice, const Sample& sample, const std::string& path) {
  Bytes seed{static_cast<uint8_t>((dice.byte() & ~7U) | sample.dictionaryKind), dice.byte(), 99};
  seed.insert(seed.end(), sample.frame.begin(), sample.frame.end());
  std::ofstream(path, std::ios::binary)
      .write(reinterpret_cast<const char*>(seed.data()), static_cast<std::streamsize>(seed.size()));
}

}  // namespace

int main(int argc, char** argv) {
  check(argc == 4 || argc == 5, "usage: split_properties SEED ROUNDS CORES [FOLDER]");
  Dice dice(std::atoi(argv[1]));
  checkWhichFramesAreSplit(dice);
  scheduler::setCores(std::atoi(argv[3]));
  checkSmallBlocksGoBack(dice);
  checkRuns(dice, std::atoi(argv[2]) / 2);
  std::vector paths{Path::Portable};
  if (bestPath() == Path::Tuned) paths.push_back(Path::Tuned);
  for (const Path path : paths) checkCraftedFrames(path);

  Census census;
  for (int round = 0; round < std::atoi(argv[2]); ++round) {
    const Sample sample = makeSample(dice, round % 40 == 39 ? 22 : dice.between(7, 18));
    const auto ends = census.count(sample);
    for (const Path path : paths) {
      const auto plan = [&] { return forcedPlan(dice, sample, path); };
      checkContent(sample, plan());
      checkDamage(dice, sample, ends, plan());
      if (dice.oneIn(4)) checkRestIsKept(sample, plan());
      if (dice.oneIn(4)) checkAmongOthers(sample, plan());
      if (dice.oneIn(8)) checkDiscarding(sample, plan());
      if (dice.oneIn(4)) checkWalkingAway(dice, sample, plan());
      if (ends.size() > 1 && dice.oneIn(2)) {
        const size_t end = ends[dice.below(ends.size() - 1)];
        checkSoundBlocksComeFirst(sample, end, plan());
      }
    }
    if (dice.oneIn(20)) split::freeIdleWorkspaces();
    if (argc == 5 && sample.frame.size() < 4000) {
      writeSeed(dice, sample, std::string(argv[4]) + "/seed-" + std::to_string(round));
    }
  }
  census.checkComplete();
  std::printf("passed on: portable%s\n", paths.size() > 1 ? ", tuned" : "");
}
