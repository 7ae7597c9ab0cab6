#pragma once

// The hot loops are written once, against the primitives of plain.h, and compiled once for each
// kind of processor. Each of plain.cc, avx2.cc and neon.cc includes this file, then its primitives,
// and then bodies.h, with ZMT_CPU as its namespace.
//
// All that the loops use from elsewhere is included here, ahead of any instruction set that a file
// turns on. A shared inline function could otherwise be compiled for AVX2, and be the one linked.

#include <algorithm>
#include <array>
#include <cstring>
#include <memory>
#include <new>
#include <type_traits>
#include <utility>

#include "encode/own/cpu/plain.h"
#include "encode/own/entropy/block_writer.h"
#include "encode/own/finders/finder.h"
#include "encode/own/finders/prices.h"
#include "encode/own/levels.h"

#if defined(__aarch64__) && defined(__GNUC__) && !defined(__AARCH64EB__)
#define ZMT_HAS_NEON 1
#else
#define ZMT_HAS_NEON 0
#endif

namespace zmt::encode {

struct FinderKind {
  // `tables` has the room that `effort` asks for.
  std::unique_ptr<Finder> (*make)(uint32_t* tables, const Effort& effort);
  // The memory that Finder::find works in, for a block of this size.
  size_t (*workSize)(size_t size);
};

struct Loops {
  const char* name;
  SequenceLoops sequences;
  FinderKind (*finder)(Shape shape);
};

const Loops& plainLoops();
// Null in a build that does not have them.
const Loops* avx2Loops();
const Loops* neonLoops();

// The fastest that this processor runs. All write the same bytes.
const Loops& bestLoops();

}  // namespace zmt::encode
