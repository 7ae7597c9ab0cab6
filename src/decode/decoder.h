#pragma once

#include <zstd.h>

#include <array>
#include <memory>
#include <optional>

#include "base/bytes.h"
#include "base/fault.h"
#include "contexts/pool.h"
#include "contexts/recipe.h"
#include "decode/legacy.h"
#include "decode/split/policy.h"

namespace zmt {

namespace split {
class Frame;
}

// Reads a run of frames, cut anywhere. Steps may come from any thread, one at a time.
// Each frame's header is checked here before libzstd sees it, so a refusal can say what is needed.
// libzstd begins every frame, and hands a long one to split::Frame. The two give the same verdict.
class Decoder {
 public:
  struct Mode {
    // Every step gets the same output, at the position where the last one stopped. The output then
    // serves as the window, and no byte past a frame's stated size is touched.
    bool inPlace = false;
    // A step returns at the end of each frame that has content, and passes over skippable ones.
    bool stopAtFrameEnd = false;
    // The most threads for one frame. With 0, libzstd decodes alone.
    unsigned threads = 0;
    // In place, and the output's pages have never been touched.
    bool freshOutput = false;
    // Nobody reads the output, so its position may advance over bytes that were not written.
    bool discard = false;
  };

  enum class Position : uint8_t { BetweenFrames, BetweenBlocks, InsideBlock };

  struct Result {
    Failure failure;
    Position position = Position::BetweenFrames;
    bool frameEnded = false;
    bool moreOutput = false;      // another step may write without further input
    bool afterSkippable = false;  // the input so far ends exactly where a skippable frame does
    bool mayRetry = false;  // it found no memory to begin a frame, and another step tries again
  };

  // `recipe` must outlive the last step.
  Decoder(const Recipe& recipe, Mode mode, split::Policy policy = {});
  Decoder(const Decoder&) = delete;
  Decoder& operator=(const Decoder&) = delete;
  ~Decoder();

  // In place, returns after about kStepOutput bytes even if input is left. A step that uses up its
  // input may leave blocks in flight, and one without input finishes them as far as the room goes.
  // A failure comes after the content of every sound block before it. Between steps, no thread
  // touches `input` or `output`.
  Result step(Input& input, Output& output, const StopFlag& stop) noexcept;

  // Before it is destroyed, for memory that is needed at once: waits for the helpers that would
  // otherwise free its window later.
  void abandon();

  // Where the current frame starts, counted over all steps, and its first bytes.
  [[nodiscard]] uint64_t frameOffset() const { return frameOffset_; }
  [[nodiscard]] Input frameHead() const { return {head_.data(), headSeen_}; }
  [[nodiscard]] size_t memoryUsage() const;
  [[nodiscard]] bool isSplit() const { return stage_ == Stage::Split; }

  static constexpr size_t kStepOutput = size_t{8} << 20;

 private:
  enum class Stage : uint8_t { Header, Skip, Blocks, Split, Legacy };

  Failure advance(Input& input, Output& output);
  Failure readHeader(Input& input, Output& output);
  Failure openFrame(const ZSTD_FrameHeader& header);
  Failure openLegacyFrame(int version);
  Failure beginBlocks(const ZSTD_FrameHeader& header, Input& input, Output& output);
  [[nodiscard]] bool suitsOneCall(const ZSTD_FrameHeader& header, const Output& output) const;
  Failure readBlocks(Input& input, Output& output);
  Failure callLibzstd(Input& input, size_t count, Output& output);
  Failure endFrameIfDone();
  bool trySplit(const Output& output);
  Failure readSplit(Input& input, Output& output, size_t pauseAt, const StopFlag& stop);
  [[nodiscard]] bool awaitsBlock() const;
  Failure takeConfiguredContext();
  [[nodiscard]] const Dictionary* dictionaryFor(uint32_t id) const;
  [[nodiscard]] Position position() const;
  void endFrame();

  const Recipe& recipe_;
  const Mode mode_;
  const split::Policy policy_;
  std::shared_ptr<DecoderContext> context_;
  std::unique_ptr<split::Frame> split_;
  std::optional<LegacyFrame> legacy_;
  Failure failure_;

  Stage stage_ = Stage::Header;
  std::array<uint8_t, ZSTD_FRAMEHEADERSIZE_MAX> head_{};
  size_t headSeen_ = 0;
  size_t headTaken_ = 0;  // bytes of a header that arrived in earlier steps
  uint64_t read_ = 0;
  uint64_t frameOffset_ = 0;
  uint64_t toSkip_ = 0;
  split::Progress progress_;
  bool maySplit_ = false;
  size_t nextInputSize_ = 0;
  bool moreOutput_ = false;
  bool frameEnded_ = false;
  bool afterSkippable_ = false;
};

}  // namespace zmt
