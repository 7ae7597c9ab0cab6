#include "encode/own/frame.h"

namespace zmt::encode {

// RFC 8878, 3.1.1.1.
void Frame::writeHeader(Output& out) const {
  const auto put = [&](uint64_t value, size_t bytes) {
    for (size_t i = 0; i < bytes; ++i) out.data[out.pos++] = static_cast<uint8_t>(value >> 8 * i);
  };
  const bool hasSize = statesSize && size != ZSTD_CONTENTSIZE_UNKNOWN;
  const bool isOneSegment = hasSize && size <= window();
  constexpr uint64_t kTwoByteBias = 256;
  const uint32_t sizeCode =
      hasSize ? (size >= kTwoByteBias) + (size > UINT16_MAX + kTwoByteBias) + (size >= UINT32_MAX)
              : 0;
  if (hasMagic) put(ZSTD_MAGICNUMBER, 4);
  put(sizeCode << 6 | uint32_t{isOneSegment} << 5 | uint32_t{hasChecksum} << 2, 1);
  if (!isOneSegment) put((windowLog - ZSTD_WINDOWLOG_MIN) << 3, 1);
  if (hasSize) put(sizeCode == 1 ? size - kTwoByteBias : size, size_t{1} << sizeCode);
}

}  // namespace zmt::encode
