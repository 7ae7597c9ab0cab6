#include "batch/batch.h"

namespace zmt {

int32_t ItemEncoder::code(Input input, Output output, const StopFlag& stop) {
  if (encoder_) {
    encoder_->startNext(input.size);
  } else {
    encoder_.emplace(recipe_, Encoder::Frame{input.size, /*whole=*/true});
  }
  if (encoder_->step(input, output, ZSTD_e_end, stop).done) return static_cast<int32_t>(output.pos);
  encoder_.reset();
  return kItemFailed;
}

int32_t ItemDecoder::code(Input input, Output output, const StopFlag& stop) {
  if (!decoder_) decoder_.emplace(recipe_, Decoder::Mode{/*inPlace=*/true});
  const auto result = decoder_->step(input, output, stop);
  const bool done = !result.failure && result.frameEnded && input.left() == 0 &&
                    result.position == Decoder::Position::BetweenFrames;
  if (done) return static_cast<int32_t>(output.pos);
  decoder_.reset();
  return kItemFailed;
}

template <typename ItemCoder>
void codeBatch(const Recipe& recipe, Input input, Output output, Cursor<BatchItem> items,
               const StopFlag& stop) {
  ItemCoder coder(recipe);
  for (; items.left() > 0; ++items.pos) {
    BatchItem& item = *items.here();
    const auto inputSize = static_cast<size_t>(item.inputSize);
    const auto room = static_cast<size_t>(item.outputSize);
    if (inputSize > input.left() || room > output.left()) {
      item.outputSize = kItemFailed;
      continue;
    }
    item.outputSize = coder.code({input.here(), inputSize}, {output.here(), room}, stop);
    input.pos += inputSize;
    output.pos += room;
  }
}

template void codeBatch<ItemEncoder>(const Recipe&, Input, Output, Cursor<BatchItem>,
                                     const StopFlag&);
template void codeBatch<ItemDecoder>(const Recipe&, Input, Output, Cursor<BatchItem>,
                                     const StopFlag&);

}  // namespace zmt
