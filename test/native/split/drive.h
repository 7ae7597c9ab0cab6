#pragma once

// Takes bytes through a Decoder as a caller would, and checks its contract at each step.

#include <algorithm>
#include <vector>

#include "../check.h"
#include "decode/decoder.h"

namespace zmt::test {

using Bytes = std::vector<uint8_t>;

inline Input inputOf(const Bytes& bytes) { return {bytes.data(), bytes.size()}; }

struct Plan {
  Decoder::Mode mode;
  split::Policy policy;
  size_t pieceSize = 0;  // of the input
  size_t roomSize = 0;   // of each output, unless in place
  size_t limit = 0;      // in place the output's size, and else where to walk away
  bool drains = false;   // whether each piece is finished before the next is brought
};

struct Outcome {
  Bytes content;
  Fault fault = Fault::None;
  Decoder::Position position = Decoder::Position::BetweenFrames;
  size_t takeovers = 0;            // by our loops, of those that last beyond a step
  std::vector<size_t> afterPiece;  // the size of the content, if the plan drains

  [[nodiscard]] bool whole() const {
    return fault == Fault::None && position == Decoder::Position::BetweenFrames;
  }
  [[nodiscard]] bool sameAs(const Outcome& other) const {
    return content == other.content && fault == other.fault &&
           (fault != Fault::None || (position == other.position && afterPiece == other.afterPiece));
  }
};

inline bool startsWith(const Bytes& bytes, const Bytes& start) {
  return start.size() <= bytes.size() && std::equal(start.begin(), start.end(), bytes.begin());
}

class Drive {
 public:
  Drive(const Recipe& recipe, const Plan& plan)
      : plan_(plan),
        room_(plan.mode.inPlace ? plan.limit : plan.roomSize, kUntouched),
        output_{room_.data(), room_.size()},
        decoder_(recipe, plan.mode, plan.policy) {}

  Outcome run(Input all) {
    while (all.left() > 0 && !over_) {
      // A copy of its own, so that a sanitizer sees it read past its end, or after the step.
      const Bytes piece(all.here(), all.here() + std::min(plan_.pieceSize, all.left()));
      all.pos += piece.size();
      for (Input input = inputOf(piece); input.left() > 0 && !over_;) step(input);
      if (!plan_.drains) continue;
      drain();
      outcome_.afterPiece.push_back(plan_.mode.inPlace ? output_.pos : outcome_.content.size());
    }
    drain();
    if (plan_.mode.inPlace) outcome_.content.assign(room_.data(), output_.here());
    return std::move(outcome_);
  }

  // In place: whether all that follows the content is as it was.
  [[nodiscard]] bool keptTheRest() const {
    const Input rest{room_.data(), room_.size(), output_.pos};
    return std::all_of(rest.here(), rest.here() + rest.left(),
                       [](uint8_t byte) { return byte == kUntouched; });
  }

 private:
  static constexpr uint8_t kUntouched = 0xA5;

  void drain() {
    for (Input none; moreOutput_ && !over_;) step(none);
  }

  void step(Input& input) {
    static const StopFlag never{false};
    if (!plan_.mode.inPlace) output_.pos = 0;
    const size_t before = input.pos + output_.pos;
    const bool wasSplit = decoder_.isSplit();
    const auto result = decoder_.step(input, output_, never);
    check(input.pos + output_.pos > before || result.failure || result.frameEnded ||
              (moreOutput_ && !result.moreOutput),
          "a step makes progress");
    if (!wasSplit && decoder_.isSplit()) ++outcome_.takeovers;
    outcome_.fault = result.failure.fault;
    outcome_.position = result.position;
    moreOutput_ = result.moreOutput;
    if (!plan_.mode.inPlace) {
      outcome_.content.insert(outcome_.content.end(), room_.data(), output_.here());
    } else if (output_.pos > 0) {
      // ThreadSanitizer reports this if a helper may still be reading the output.
      volatile uint8_t& last = room_[output_.pos - 1];
      last = uint8_t{last};
    }
    over_ = result.failure || outcome_.content.size() > plan_.limit ||
            (result.frameEnded && plan_.mode.stopAtFrameEnd);
  }

  const Plan plan_;
  Bytes room_;
  Output output_;
  Decoder decoder_;
  Outcome outcome_;
  bool moreOutput_ = false;
  bool over_ = false;
};

inline Outcome decode(const Recipe& recipe, const Plan& plan, Input frames) {
  return Drive(recipe, plan).run(frames);
}

}  // namespace zmt::test
