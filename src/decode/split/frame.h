#pragma once

#include <memory>

#include "base/fault.h"
#include "contexts/pool.h"
#include "decode/split/crew.h"
#include "decode/split/handover.h"
#include "decode/split/policy.h"
#include "decode/split/reader.h"

namespace zmt::split {

// Part of a frame that libzstd began, decoded by our loops on the cores that are spare. This is the
// ordered path: it reads blocks ahead for the crew, copies them into the window, and gives out
// their content. docs/parallel-decoding.md has the whole picture.
class Frame {
 public:
  struct Options {
    unsigned threads;
    bool freshOutput;
    bool discard;
    Policy policy;
  };

  // Takes over from a context that `canHandOver`. Until the frame has ended or been handed back, a
  // helper may read that context's window, even after this is destroyed. If it gives null, for want
  // of budget, or throws, the context can go on as before.
  static std::unique_ptr<Frame> takeOver(const std::shared_ptr<DecoderContext>& context,
                                         Output output, const Options& options);

  Frame(const Frame&) = delete;
  Frame& operator=(const Frame&) = delete;
  ~Frame() { crew_->dismiss(); }

  // Goes on until it needs input or room, or `output.pos` has reached `pauseAt`. If it uses up the
  // input, it leaves blocks in flight. If it gets none, it finishes them.
  Failure decode(Input& input, Output& output, size_t pauseAt, const StopFlag& stop);

  // Instead of further steps: lets the window be freed with this, and not some time later.
  void abandon() { crew_->leaveWindow(); }

  // Then the context must be reset.
  [[nodiscard]] bool ended() const { return ended_; }
  // Its blocks have become too small for us, and none is in flight.
  [[nodiscard]] bool isForLibzstd() const { return stopsReading() && !moreOutput(); }
  // When it is: lets the context go on. Gives the size of all the frame's content so far.
  uint64_t handBack(ZSTD_DCtx* context, Output output);

  [[nodiscard]] bool moreOutput() const { return unsent_.left() > 0 || queue_.size() > 0; }
  [[nodiscard]] bool betweenBlocks() const { return reader_.betweenBlocks(); }

  static constexpr size_t kMemoryUsage = sizeof(Workspace);

 private:
  Frame(Workspace::Lease workspace, const Handover& handover, std::shared_ptr<void> windowOwner,
        const Options& options);

  Failure run(Input& input, Output& output, size_t pauseAt, const StopFlag& stop);
  [[nodiscard]] bool worksAhead() const;
  [[nodiscard]] bool stopsReading() const;
  void readAhead(Input& input);
  Failure write(const Block& block);
  void send(Output& output);
  Failure finish();

  const Options options_;
  const bool inPlace_;
  const size_t maxBlockSize_;
  Workspace& workspace_;  // the crew owns it
  BlockQueue& queue_;
  Reader reader_;
  Window window_;
  Repeats repeats_;
  uint64_t contentLeft_;
  Recent recent_;
  Input unsent_;  // of the last block, in the window
  bool ended_ = false;
  std::shared_ptr<Crew> crew_;
};

}  // namespace zmt::split
