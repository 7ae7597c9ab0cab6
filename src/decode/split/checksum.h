#pragma once

// Uses libzstd's internals: its copy of xxHash.
#ifndef XXH_STATIC_LINKING_ONLY
#define XXH_STATIC_LINKING_ONLY
#endif
#include <common/xxhash.h>

#include <algorithm>
#include <utility>

#include "base/bytes.h"

namespace zmt::split {

// A frame's checksum, which trails the content through the window. Its owner locks around all but
// `hash`, and lets it fall no more than a window behind, so it spans at most two laps.
class Checksum {
 public:
  explicit Checksum(const XXH64_state_t& state) : state_(state) {}

  void append(Input content) {
    if (content.size == 0) return;
    if (content.data != newer_.data + newer_.size) {
      if (newer_.left() > 0) older_ = newer_;
      newer_ = {content.data};
    }
    newer_.size += content.size;
    lag_ += content.size;
  }

  // Bytes appended and not yet hashed.
  [[nodiscard]] size_t lag() const { return lag_; }
  [[nodiscard]] bool busy() const { return busy_; }
  [[nodiscard]] bool due() const { return !busy_ && lag_ > 0; }

  // When due: claim a piece, hash it, and finish it.
  Input claim() {
    Input& from = older_.left() > 0 ? older_ : newer_;
    const Input piece{from.here(), std::min(from.left(), kPiece)};
    from.pos += piece.size;
    busy_ = true;
    return piece;
  }
  void hash(Input piece) { XXH64_update(&state_, piece.data, piece.size); }
  void finish(Input piece) {
    lag_ -= piece.size;
    busy_ = false;
  }

  // Once there is no lag.
  [[nodiscard]] const XXH64_state_t& state() const { return state_; }
  [[nodiscard]] uint32_t value() const { return static_cast<uint32_t>(XXH64_digest(&state_)); }

 private:
  static constexpr size_t kPiece = size_t{256} << 10;

  XXH64_state_t state_;
  Input older_;
  Input newer_;
  size_t lag_ = 0;
  bool busy_ = false;
};

}  // namespace zmt::split
