#pragma once

#include <memory>

#include "base/bytes.h"
#include "base/pages.h"

// The memory that bytes travel in. It is reused, because fresh pages cost more than coding them.
namespace zmt {

// Part of a slab, which it keeps alive. Without an owner, it is memory that the caller has lent.
struct Piece {
  std::shared_ptr<uint8_t> owner;
  uint8_t* data = nullptr;
  size_t size = 0;

  // Splits off the first `count` bytes.
  Piece cut(size_t count) {
    Piece front{owner, data, count};
    data += count;
    size -= count;
    return front;
  }
  [[nodiscard]] Input input() const { return {data, size}; }
  [[nodiscard]] Output output() const { return {data, size}; }
};

// The slab that fills one huge page.
inline constexpr size_t kLargeSlab = 2 * MiB - kBlockOverhead;

// A whole slab of at least `size` bytes, which hold stale content. Throws std::bad_alloc.
Piece newSlab(size_t size);

// The first `used` bytes of a new slab, moved to a smaller one if they would waste most of it.
Piece keepUsed(Piece slab, size_t used);

void freeIdleSlabs();
// Frees as many slabs as have been idle all the time since the last call, and gives their size.
size_t shedSlabs();

}  // namespace zmt
