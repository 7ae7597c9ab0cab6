#include "pipeline/ends/file_sink.h"

#include <algorithm>
#include <cstring>
#include <utility>

namespace zmt {
namespace {

constexpr size_t kMostPerStep = 1 * MiB;
constexpr size_t kPage = 4 * KiB;

bool isZero(const uint8_t* bytes, size_t size) {
  return bytes[0] == 0 && std::memcmp(bytes, bytes + 1, size - 1) == 0;
}

}  // namespace

FileSink::FileSink(Descriptor::Native native, Manner manner) : FileEnd(native), sync_(manner.sync) {
  if (manner.sparse) position_ = descriptor_->holePosition();
}

void FileSink::advance(Flow& flow) {
  if (!mayStep()) return;
  Outlet& outlet = flow.outlet;
  if (outlet.bytes.empty() && !outlet.ended) return outlet.allowance.endWaits(outlet.taken);
  const bool isLast = outlet.ended && outlet.bytes.size() <= kMostPerStep;
  step(
      flow,
      [this, &flow, pieces = outlet.bytes.peek(kMostPerStep), isLast, succeeded = !outlet.failure] {
        written_ = 0;
        for (const Piece& piece : pieces) {
          if (flow.stop || !(position_ ? writeSparse(piece.input()) : write(piece.input()))) return;
        }
        if (isLast) finish(succeeded);
      },
      [this, &outlet] { outlet.pass(written_); });
}

// False if it could not all be written yet.
bool FileSink::write(Input bytes) {
  while (bytes.left() > 0) {
    result_ = descriptor_->write({bytes.here(), bytes.left()});
    if (result_.error || result_.mustWait) return false;
    bytes.pos += result_.count;
    written_ += result_.count;
  }
  return true;
}

bool FileSink::writeSparse(Input bytes) {
  const uint64_t start = position_.value_or(0);
  position_ = start + bytes.size;
  const auto pageAt = [&](size_t at) {
    return std::min(kPage - static_cast<size_t>((start + at) % kPage), bytes.size - at);
  };
  while (bytes.left() > 0) {
    size_t end = bytes.pos;
    while (end < bytes.size && !isZero(bytes.data + end, pageAt(end))) end += pageAt(end);
    if (end > bytes.pos && !(passHole(false) && write({bytes.here(), end - bytes.pos})))
      return false;
    const size_t zeros = end < bytes.size ? pageAt(end) : 0;
    hole_ += zeros;
    written_ += zeros;
    bytes.pos = end + zeros;
  }
  return true;
}

bool FileSink::passHole(bool atEnd) {
  if (hole_ > 0) result_.error = descriptor_->skip(std::exchange(hole_, 0), atEnd);
  return !result_.error;
}

void FileSink::finish(bool succeeded) {
  if (passHole(true) && sync_ && succeeded) {
    result_.error = descriptor_->sync();
    fault_ = Fault::Sync;
  }
  descriptor_.reset();
}

}  // namespace zmt
