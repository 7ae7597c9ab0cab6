#pragma once

#include <array>
#include <memory>

#include "decode/split/block_queue.h"
#include "decode/split/tables.h"

namespace zmt::split {

// With more, the copy stage is what all of them wait for.
inline constexpr unsigned kMaxThreads = 6;

// All the memory of a split frame but its window: under 4 MiB, and kept warm between frames.
struct Workspace {
  Tables handed;  // by libzstd; read-only from then on
  std::array<Tables, kMaxThreads> tables;
  BlockQueue queue;

  struct GiveBack {
    void operator()(Workspace* workspace) const noexcept;
  };
  using Lease = std::unique_ptr<Workspace, GiveBack>;

  // With no table and no block. It comes out of the budget, and is null if that cannot spare one.
  // Throws std::bad_alloc.
  static Lease take();

  void* allocation;
  Workspace* nextIdle;
};

void freeIdleWorkspaces();

}  // namespace zmt::split
