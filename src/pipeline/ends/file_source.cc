#include "pipeline/ends/file_source.h"

#include <algorithm>
#include <utility>

namespace zmt {
namespace {

// Enough to be worth a hand-over, and little enough that the coder starts soon.
constexpr size_t kLeastRead = 512 * KiB;
constexpr size_t kMostRead = 1 * MiB;
constexpr size_t kFirstPipeRead = 64 * KiB;

}  // namespace

FileSource::FileSource(Descriptor::Native native, Extent extent) : FileEnd(native), left_(extent) {
  fault_ = Fault::Read;
  // A byte more than a small file has, so that one step finds its end too.
  const uint64_t expected =
      std::min(descriptor_->size().value_or(kFirstPipeRead - 1) + 1, left_.length);
  slabSize_ = static_cast<size_t>(std::min<uint64_t>(expected, kLargeSlab));
}

void FileSource::advance(Flow& flow) {
  if (!mayStep() || flow.outlet.ended) return;
  Inlet& inlet = flow.inlet;
  const size_t room = inlet.room();
  if (room < kLeastRead) return inlet.allowance.endWaits(inlet.total);
  step(
      flow, [this, room] { read(std::min(room, kMostRead)); },
      [this, &inlet] {
        inlet.push(std::exchange(read_, {}));
        if (done_) inlet.mark = Mark::End;
      });
}

void FileSource::read(size_t room) {
  if (slab_.size == 0) {
    slab_ = newSlab(slabSize_);
    slabSize_ = std::min(4 * slab_.size, kLargeSlab);
  }
  Output target{slab_.data,
                static_cast<size_t>(std::min<uint64_t>({slab_.size, room, left_.length}))};
  bool atEnd = left_.length == 0;
  while (!atEnd && target.left() > 0) {
    result_ = descriptor_->read({target.here(), target.left()}, left_.start);
    if (result_.error || result_.mustWait) break;
    target.pos += result_.count;
    left_.length -= result_.count;
    if (left_.start) *left_.start += result_.count;
    atEnd = result_.count == 0 || left_.length == 0 || left_.oneRead;
    // What a pipe has given may be a whole message, and must not wait for the next.
    if (!descriptor_->size()) break;
  }
  read_ = slab_.cut(target.pos);
  if (!atEnd) return;
  slab_ = {};
  descriptor_.reset();
}

}  // namespace zmt
