#pragma once

// The split path against libzstd, on one frame that may be damaged in any way.

#include <zdict.h>

#include <string>

#include "drive.h"

namespace zmt::test {

inline void checkSame(const Outcome& ours, const Outcome& theirs, const char* what) {
  if (ours.sameAs(theirs)) return;
  for (const Outcome* outcome : {&ours, &theirs}) {
    std::fprintf(stderr, "%zu bytes, fault %d, position %d\n", outcome->content.size(),
                 static_cast<int>(outcome->fault), static_cast<int>(outcome->position));
  }
  check(false, what);
}

inline void compareWithOneCall(const Recipe& recipe, Input frame, const Bytes& content) {
  const DecoderContext context(true);
  for (size_t i = 0; i + 1 < recipe.params.size(); i += 2) {
    ZSTD_DCtx_setParameter(context.handle, static_cast<ZSTD_dParameter>(recipe.params[i]),
                           recipe.params[i + 1]);
  }
  if (!recipe.dictionaries.empty()) {
    ZSTD_DCtx_refDDict(context.handle, recipe.dictionaries[0]->forDecoding());
  }
  const size_t frameSize = ZSTD_findFrameCompressedSize(frame.data, frame.size);
  if (ZSTD_isError(frameSize) != 0) return;  // it has no magic number
  Bytes theirs(content.size() + 1);
  const size_t size =
      ZSTD_decompressDCtx(context.handle, theirs.data(), theirs.size(), frame.data, frameSize);
  // One call refuses a compressed block of no bytes, which libzstd's stream decoder lets pass.
  if (ZSTD_isError(size) != 0) return;
  theirs.resize(size);
  check(theirs == content, "a frame that is accepted has the content that one call gives");
}

// `plan` forces a split. The truth is libzstd's loops, in place and a block at a time.
inline void compareWithLibzstd(const Recipe& recipe, Plan plan, Input frame) {
  ZSTD_FrameHeader header{};
  const auto format = static_cast<ZSTD_format_e>(recipe.valueOf(ZSTD_d_format));
  if (ZSTD_getFrameHeader_advanced(&header, frame.data, frame.size, format) != 0) return;
  if (header.frameType != ZSTD_frame) return;

  plan.mode.stopAtFrameEnd = true;
  plan.mode.inPlace = true;
  Plan unsplit = plan;
  unsplit.policy.forceAfter = UINT64_MAX;
  const Outcome truth = decode(recipe, unsplit, frame);
  checkSame(decode(recipe, plan, frame), truth, "in place, it gives what libzstd gives");
  if (truth.whole()) compareWithOneCall(recipe, frame, truth.content);
  // Unforced, a small frame that arrives whole takes one call of libzstd.
  Plan whole = unsplit;
  whole.pieceSize = frame.size;
  const Outcome byBlocks = decode(recipe, whole, frame);
  check(byBlocks.fault == truth.fault, "the verdict does not depend on the pieces");
  whole.policy = {};
  checkSame(decode(recipe, whole, frame), byBlocks, "one call has the verdict of many");

  // Only in place is a frame refused for want of room.
  const uint64_t stated = header.frameContentSize;
  if (stated == ZSTD_CONTENTSIZE_UNKNOWN ? truth.content.size() + header.blockSizeMax > plan.limit
                                         : stated > plan.limit) {
    return;
  }
  plan.mode.inPlace = unsplit.mode.inPlace = false;
  for (const Plan& each : {plan, unsplit}) {
    const Outcome streamed = decode(recipe, each, frame);
    // libzstd may give out the start of a block that runs past the stated size.
    const bool overran = stated != ZSTD_CONTENTSIZE_UNKNOWN && truth.fault == Fault::Corrupt &&
                         streamed.fault == Fault::Corrupt &&
                         startsWith(streamed.content, truth.content) &&
                         truth.content.size() + header.blockSizeMax > stated;
    if (!overran) checkSame(streamed, truth, "through a window, it gives what libzstd gives");
  }
}

inline Bytes dictionaryContent() {
  Bytes bytes;
  for (unsigned i = 0; i < 300; ++i) {
    const auto word = "field" + std::to_string(i * i % 499) + "=on, ";
    bytes.insert(bytes.end(), word.begin(), word.end());
  }
  return bytes;
}

// None for 0, and then one of each kind: trained, raw and prefix.
inline std::vector<std::shared_ptr<Dictionary>> dictionariesOf(unsigned kind) {
  static const auto all = [] {
    const Bytes content = dictionaryContent();
    const std::vector<size_t> sizes(content.size() / 100, 100);
    const Bytes samples(content.rbegin(), content.rend());
    Bytes trained(2 * content.size());
    const size_t size =
        ZDICT_finalizeDictionary(trained.data(), trained.size(), content.data(), content.size(),
                                 samples.data(), sizes.data(), sizes.size(), {3, 0, 77});
    check(ZDICT_isError(size) == 0, "the dictionary is made");
    return std::array{
        std::make_shared<Dictionary>(Input{trained.data(), size}, Dictionary::Kind::Detect),
        std::make_shared<Dictionary>(inputOf(content), Dictionary::Kind::Raw),
        std::make_shared<Dictionary>(inputOf(content), Dictionary::Kind::Prefix)};
  }();
  if (kind == 0) return {};
  return {all.at(kind - 1)};
}

}  // namespace zmt::test
