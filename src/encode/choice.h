#pragma once

#include <cstdint>
#include <optional>

#include "contexts/recipe.h"
#include "encode/own/frame.h"

namespace zmt {

// Stands in a recipe beside libzstd's parameters, and leaves all coding to libzstd.
inline constexpr int32_t kLibzstdOnly = -1;

// The one rule for who codes a frame of `size` bytes: our encoder if this gives a frame, and else
// libzstd. Ours takes the levels in its table, unless the recipe asks for something that only
// libzstd does.
std::optional<encode::Frame> ownFrame(const Recipe& recipe, uint64_t size);

// The first half of that rule: the level, if the recipe asks for nothing that only libzstd does.
// With workers the level can change, so there the table is asked for each job.
std::optional<int> plainLevel(const Recipe& recipe, uint64_t size);

}  // namespace zmt
