#include "pipeline/coders/leading_dictionary.h"

#include <algorithm>
#include <array>
#include <cstring>
#include <new>

#include "decode/decoder.h"

namespace zmt {
namespace {

constexpr std::array<uint8_t, 4> kFrameMagic{0x5D, 0x2A, 0x4D, 0x18};
constexpr size_t kHeaderSize = ZSTD_SKIPPABLEHEADERSIZE;
constexpr size_t kMaxSize = LeadingDictionary::kMaxSize;

// Empty unless `frame` is a sound one with no more than kMaxSize of content.
Piece unpack(const Piece& frame, const StopFlag& stop) {
  const uint64_t stated = ZSTD_getFrameContentSize(frame.data, frame.size);
  if (stated > kMaxSize && stated != ZSTD_CONTENTSIZE_UNKNOWN) return {};
  const auto room = static_cast<size_t>(std::min<uint64_t>(stated, kMaxSize)) + 1;
  Piece content = newSlab(room).cut(room);
  const Recipe plain;
  Decoder decoder(plain, {});
  Input input = frame.input();
  Output output = content.output();
  Decoder::Result result;
  do {
    result = decoder.step(input, output, stop);
  } while (!result.failure && (input.left() > 0 || result.moreOutput) && output.left() > 0);
  if (result.failure.fault == Fault::Memory) throw std::bad_alloc();
  const bool isWhole = !result.failure && result.position == Decoder::Position::BetweenFrames;
  return isWhole && output.left() > 0 ? content.cut(output.pos) : Piece{};
}

std::shared_ptr<Dictionary> load(Piece frame, const StopFlag& stop) {
  frame.cut(kHeaderSize);
  if (ZSTD_isFrame(frame.data, frame.size) != 0) frame = unpack(frame, stop);
  if (ZSTD_getDictID_fromDict(frame.data, frame.size) == 0) return nullptr;
  auto dictionary = std::make_shared<Dictionary>(frame.input(), Dictionary::Kind::Detect);
  return dictionary->damaged() ? nullptr : dictionary;
}

}  // namespace

bool LeadingDictionary::find(Flow& flow, Recipe& recipe) {
  if (state_ != State::Looking) return state_ == State::Known;
  Inlet& inlet = flow.inlet;
  std::array<uint8_t, kHeaderSize> header{};
  Output seen{header.data(), header.size()};
  copyPieces(inlet.bytes.peek(kHeaderSize), seen);
  uint64_t size = 0;
  for (size_t i = kHeaderSize; i-- > kFrameMagic.size();) size = size << 8 | header[i];

  const bool mayBeOne =
      recipe.dictionaries.empty() && recipe.valueOf(ZSTD_d_format) == 0 && size <= kMaxSize &&
      std::memcmp(header.data(), kFrameMagic.data(), std::min(seen.pos, kFrameMagic.size())) == 0;
  const size_t needed = mayBeOne ? kHeaderSize + static_cast<size_t>(size) : 0;
  const bool isShort = inlet.bytes.size() < needed;
  if (!mayBeOne || (isShort && inlet.mark == Mark::End)) {
    inlet.needed = 0;
    state_ = State::Known;
    return true;
  }
  inlet.needed = isShort ? needed : 0;
  if (isShort) return false;

  state_ = State::Loading;
  flow.start({Step::Kind::Code, copyCost(kMaxSize),
              [this, &flow, pieces = inlet.bytes.peek(needed)] {
                loaded_ = load(joinPieces(pieces), flow.stop);
              },
              [this, &recipe] {
                found_ = std::move(loaded_);
                if (found_) recipe.dictionaries.push_back(found_);
                state_ = State::Known;
              }});
  return false;
}

}  // namespace zmt
