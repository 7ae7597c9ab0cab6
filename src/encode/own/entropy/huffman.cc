#include "encode/own/entropy/huffman.h"

#include <algorithm>

#include "encode/own/entropy/codes.h"

namespace zmt::encode {
namespace {

// A leaf is its count << 8 | its symbol, so no two are equal.
using Leaves = std::array<uint32_t, 258>;
using LengthCounts = std::array<uint32_t, kLongestHuffmanCode + 1>;

// Keeps the first five bits of a count, and where they stood.
uint32_t bucketOf(uint32_t leaf) {
  const uint32_t dropped = highBit(leaf >> 8 | 16) - 4;
  return 16 * dropped + (leaf >> 8 >> dropped);
}

// Buckets give nearly the right order, and an insertion sort the rest.
uint32_t sortLeaves(const uint32_t* counts, uint32_t symbols, Leaves& sorted) {
  Leaves leaves;
  uint32_t size = 0;
  uint32_t greatest = 0;
  for (uint32_t symbol = 0; symbol < symbols; ++symbol) {
    leaves[size] = counts[symbol] << 8 | symbol;
    greatest = std::max(greatest, leaves[size]);
    size += counts[symbol] != 0;
  }
  std::array<uint8_t, 256> buckets;
  std::array<uint8_t, 256> starts{};  // a sum wraps only past the last leaf
  for (uint32_t i = 0; i < size; ++i) ++starts[(buckets[i] = bucketOf(leaves[i])) + 1];
  for (uint32_t i = 1, sum = 0, last = bucketOf(greatest); i <= last; ++i) {
    starts[i] = static_cast<uint8_t>(sum += starts[i]);
  }
  for (uint32_t i = 0; i < size; ++i) sorted[starts[buckets[i]]++] = leaves[i];
  for (uint32_t i = 1; i < size; ++i) {
    const uint32_t leaf = sorted[i];
    uint32_t at = i;
    for (; at > 0 && sorted[at - 1] > leaf; --at) sorted[at] = sorted[at - 1];
    sorted[at] = leaf;
  }
  return size;
}

// How many leaves Huffman's tree has at each depth. Those deeper than `longest` are counted there.
LengthCounts countDepths(const Leaves& sorted, uint32_t size, uint32_t least, uint32_t longest) {
  std::array<uint32_t, 258> leaves;
  std::array<uint32_t, 258> nodes;
  // For each node: how many nodes it and those before it have as children.
  std::array<uint8_t, 256> nodesBelow;
  for (uint32_t i = 0; i < size; ++i) leaves[i] = std::max(sorted[i] >> 8, least);
  leaves[size] = leaves[size + 1] = UINT32_MAX;
  for (uint32_t made = 0, leaf = 0, node = 0; made + 1 < size; ++made) {
    nodes[made] = nodes[made + 1] = UINT32_MAX - 1;
    // Of the two lightest, the leaves are those that weigh no more than the node they would oust.
    const uint32_t count = (leaves[leaf] <= nodes[node + 1]) + (leaves[leaf + 1] <= nodes[node]);
    nodes[made] = std::min(leaves[leaf], nodes[node + 1]) + std::min(leaves[leaf + 1], nodes[node]);
    leaf += count;
    node += 2 - count;
    nodesBelow[made] = static_cast<uint8_t>(node);
  }

  // The nodes of one depth are neighbours, and so are their children.
  LengthCounts lengths{};
  for (uint32_t depth = 1, first = size - 2, count = 1; count > 0; ++depth) {
    const uint32_t firstChild = first > 0 ? nodesBelow[first - 1] : 0;
    const uint32_t children = first - firstChild;
    lengths[std::min(depth, longest)] += 2 * count - children;
    first = firstChild;
    count = children;
  }
  return lengths;
}

// Codes that were cut short take more room than there is. Each round frees one of the longest's.
void repay(LengthCounts& lengths, uint32_t longest) {
  uint32_t room = 0;
  for (uint32_t length = 1; length <= longest; ++length) {
    room += lengths[length] << (longest - length);
  }
  for (; room > 1U << longest; --room) {
    uint32_t length = longest - 1;
    while (lengths[length] == 0) --length;
    --lengths[length];
    lengths[length + 1] += 2;
    --lengths[longest];
  }
}

}  // namespace

HuffmanLengths buildHuffman(const uint32_t* counts, uint32_t symbols, uint32_t total,
                            uint32_t longest) {
  Leaves sorted;
  const uint32_t size = sortLeaves(counts, symbols, sorted);
  // No code can be rarer than this, and a tree that knows it needs little mending.
  const uint32_t least = total >> longest;
  LengthCounts lengths = countDepths(sorted, size, least, longest);
  repay(lengths, longest);

  HuffmanLengths result{};
  for (uint32_t length = longest, at = 0; length > 0; --length) {
    for (const uint32_t end = at + lengths[length]; at < end; ++at) {
      result[sorted[at] & 255] = static_cast<uint8_t>(length);
    }
  }
  return result;
}

}  // namespace zmt::encode
