#pragma once

// Every loop, for the processor that ZMT_CPU names: see loops.h.

// clang-format off
#include "encode/own/entropy/sequence_loops.h"
#include "encode/own/finders/text.h"
#include "encode/own/finders/rows.h"
#include "encode/own/finders/greedy.h"
#include "encode/own/finders/lazy.h"
#include "encode/own/finders/priced.h"
// clang-format on

namespace zmt::encode::ZMT_CPU {

template <typename Kind>
std::unique_ptr<Finder> make(uint32_t* tables, const Effort& effort) {
  return std::unique_ptr<Finder>(new Kind(tables, effort));
}

template <typename Kind>
constexpr FinderKind kKind{make<Kind>, Kind::workSize};

inline FinderKind finderOf(Shape shape) {
  switch (shape) {
    case Shape::GreedyShort:
      return kKind<Greedy<5>>;
    case Shape::Greedy:
      return kKind<Greedy<6>>;
    case Shape::Lazy4:
      return kKind<Lazy<2, false, By<5, 4>>>;
    case Shape::Lazy5Long:
      return kKind<Lazy<2, true, By<4, 1, 6>, By<8, 4>>>;
    case Shape::Lazy5:
      return kKind<Lazy<2, true, By<4, 1, 5>, By<8, 4>>>;
    case Shape::Lazy5Patient:
      return kKind<Lazy<3, true, By<4, 1, 5>, By<8, 4>>>;
    case Shape::Lazy3Short:
      return kKind<Lazy<2, false, By<4, 1>, By<7, 2>>>;
    case Shape::Lazy8Short:
      return kKind<Lazy<3, false, By<4, 4>, By<7, 4>>>;
    case Shape::Lazy10:
      return kKind<Lazy<3, false, By<4, 2, 5>, By<8, 8>>>;
    case Shape::Lazy20:
      return kKind<Lazy<3, false, By<4, 4>, By<7, 8>, By<16, 8>>>;
    case Shape::Priced10:
      return kKind<Priced<1, By<4, 2>, By<7, 4>, By<16, 4>>>;
    case Shape::Priced15:
      return kKind<Priced<2, By<3, 1>, By<4, 2>, By<7, 4>, By<12, 4>, By<24, 4>>>;
    case Shape::Priced30:
      break;
  }
  return kKind<Priced<4, By<3, 2>, By<4, 4>, By<6, 8>, By<10, 8>, By<20, 8>>>;
}

}  // namespace zmt::encode::ZMT_CPU
