#pragma once

#include <cstdint>

#include "base/bytes.h"
#include "encode/own/entropy/huffman.h"

namespace zmt::encode {

// Writes the literals section of a block in its smallest form. `code` is the Huffman code that the
// decoder holds, or all zeros, and is updated. False if the section does not fit.
bool writeLiterals(Input literals, const uint32_t* counts, bool thorough, HuffmanLengths& code,
                   Output& out);

}  // namespace zmt::encode
