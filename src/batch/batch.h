#pragma once

#include <cstdint>
#include <optional>

#include "base/bytes.h"
#include "contexts/recipe.h"
#include "decode/decoder.h"
#include "encode/encoder.h"

// Small inputs that are coded whole, each in one step. These say only that an item failed: the
// caller puts it through an Encoder or Decoder of its own to learn why.
namespace zmt {

inline constexpr int32_t kItemFailed = -1;

// Each of these two keeps its context from one item to the next, for as long as they succeed.
// `code` returns the number of bytes written, or kItemFailed. The output must be under 2 GiB.

class ItemEncoder {
 public:
  explicit ItemEncoder(const Recipe& recipe) : recipe_(recipe) {}
  int32_t code(Input input, Output output, const StopFlag& stop);

 private:
  const Recipe& recipe_;
  std::optional<Encoder> encoder_;
};

class ItemDecoder {
 public:
  explicit ItemDecoder(const Recipe& recipe) : recipe_(recipe) {}
  int32_t code(Input input, Output output, const StopFlag& stop);

 private:
  const Recipe& recipe_;
  std::optional<Decoder> decoder_;
};

// Items lie end to end in a batch's input, and so do the places for their results in its output.
struct BatchItem {
  int32_t inputSize;
  int32_t outputSize;  // the room beforehand; afterwards what `code` returned
};

template <typename ItemCoder>
void codeBatch(const Recipe& recipe, Input input, Output output, Cursor<BatchItem> items,
               const StopFlag& stop);

}  // namespace zmt
