// For libFuzzer. Our decoder, fed in pieces and in place, must agree with libzstd's one-shot one.
// The first byte of the input gives the size of the pieces.

#include <zstd.h>

#include <algorithm>
#include <optional>
#include <vector>

#include "batch/batch.h"
#include "check.h"
#include "decode/decoder.h"

namespace {

using namespace zmt;
using Bytes = std::vector<uint8_t>;

constexpr size_t kRoom = size_t{1} << 18;
const StopFlag kNever{false};

std::optional<Bytes> inPieces(const Recipe& recipe, Input all, size_t pieceSize) {
  Decoder decoder(recipe, {});
  Bytes content;
  Bytes room(16 * pieceSize);
  Decoder::Result result;
  while (all.left() > 0 || result.moreOutput) {
    // A copy of its own, so that reading past a piece is caught.
    const Bytes piece(all.here(), all.here() + std::min(pieceSize, all.left()));
    Input input{piece.data(), piece.size()};
    Output output{room.data(), room.size()};
    result = decoder.step(input, output, kNever);
    all.pos += input.pos;
    content.insert(content.end(), room.data(), output.here());
    if (result.failure || content.size() > kRoom) return std::nullopt;
  }
  if (result.position != Decoder::Position::BetweenFrames) return std::nullopt;
  return content;
}

}  // namespace

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  if (size < 2) return 0;
  const Input frames{data + 1, size - 1};
  static const Recipe recipe{{ZSTD_d_windowLogMax, 20}, {}};
  static Bytes theirs(2 * kRoom);
  static Bytes inPlace(kRoom);

  const size_t expected = ZSTD_decompress(theirs.data(), theirs.size(), frames.data, frames.size);
  // Some damage is refused on one of libzstd's paths and passed on another, but no path may give
  // other bytes than another does.
  const auto agrees = [&](const uint8_t* content, size_t length) {
    return ZSTD_isError(expected) != 0 ||
           (length == expected && std::equal(content, content + length, theirs.data()));
  };
  if (const auto content = inPieces(recipe, frames, data[0] + 1)) {
    check(agrees(content->data(), content->size()), "pieces give what libzstd gives");
  }
  const int32_t length = ItemDecoder(recipe).code(frames, {inPlace.data(), inPlace.size()}, kNever);
  if (length != kItemFailed) check(agrees(inPlace.data(), length), "in place gives the same");
  return 0;
}
