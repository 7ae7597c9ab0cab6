#pragma once

#include <array>
#include <cstdint>

namespace zmt::encode {

inline constexpr uint32_t kLongestHuffmanCode = 11;

// The bits of each byte's code, or 0 for a byte that has none.
using HuffmanLengths = std::array<uint8_t, 256>;

// A complete prefix code for the `symbols` first counts, of which at least two must not be 0, and
// no more than 2 ** `longest`. It is quicker than libzstd's builder, which matters on small inputs.
HuffmanLengths buildHuffman(const uint32_t* counts, uint32_t symbols, uint32_t total,
                            uint32_t longest);

}  // namespace zmt::encode
