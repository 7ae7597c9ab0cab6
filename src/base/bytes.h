#pragma once

#include <atomic>
#include <cstddef>
#include <cstdint>

namespace zmt {

inline constexpr size_t KiB = 1024;
inline constexpr size_t MiB = 1024 * KiB;

// Borrowed memory and a position in it. Whoever starts a step keeps the memory alive until it ends.
template <typename Byte>
struct Cursor {
  Byte* data = nullptr;
  size_t size = 0;
  size_t pos = 0;

  [[nodiscard]] size_t left() const { return size - pos; }
  [[nodiscard]] Byte* here() const { return data + pos; }
};

using Input = Cursor<const uint8_t>;
using Output = Cursor<uint8_t>;

// Raised by one thread to ask work on another to give up at its next block.
using StopFlag = std::atomic<bool>;

}  // namespace zmt
