#include "decode/legacy.h"

#include <legacy/zstd_v04.h>
#include <legacy/zstd_v05.h>
#include <legacy/zstd_v06.h>
#include <legacy/zstd_v07.h>
#include <zstd.h>

#include <array>
#include <new>

namespace zmt {
namespace {

size_t initV04(ZBUFFv04_DCtx* context, const void* dictionary, size_t size) {
  ZBUFFv04_decompressInit(context);
  return ZBUFFv04_decompressWithDictionary(context, dictionary, size);
}

}  // namespace

// The four versions have the same functions under different names and context types.
struct LegacyFrame::Codec {
  void* (*create)();
  void (*free)(void*);
  size_t (*init)(void*, Input);
  size_t (*decode)(void*, void*, size_t*, const void*, size_t*);

  template <auto Create, auto Free, auto Init, auto Decode>
  static constexpr Codec of() {
    using Context = decltype(Create());
    return {
        []() -> void* { return Create(); },
        [](void* context) { Free(static_cast<Context>(context)); },
        [](void* context, Input dictionary) {
          return Init(static_cast<Context>(context), dictionary.data, dictionary.size);
        },
        [](void* context, void* out, size_t* outSize, const void* in, size_t* inSize) {
          return Decode(static_cast<Context>(context), out, outSize, in, inSize);
        },
    };
  }

  static const Codec& forVersion(int version) {
    static constexpr std::array codecs{
        of<ZBUFFv04_createDCtx, ZBUFFv04_freeDCtx, initV04, ZBUFFv04_decompressContinue>(),
        of<ZBUFFv05_createDCtx, ZBUFFv05_freeDCtx, ZBUFFv05_decompressInitDictionary,
           ZBUFFv05_decompressContinue>(),
        of<ZBUFFv06_createDCtx, ZBUFFv06_freeDCtx, ZBUFFv06_decompressInitDictionary,
           ZBUFFv06_decompressContinue>(),
        of<ZBUFFv07_createDCtx, ZBUFFv07_freeDCtx, ZBUFFv07_decompressInitDictionary,
           ZBUFFv07_decompressContinue>(),
    };
    return codecs.at(version - kOldestReadable);
  }
};

int LegacyFrame::versionOf(uint32_t magic) {
  if (magic == 0x1EB52FFD) return 1;
  return magic >= 0xFD2FB522 && magic <= 0xFD2FB527 ? static_cast<int>(magic & 0xF) : 0;
}

LegacyFrame::LegacyFrame(int version, Input dictionary)
    : codec_(Codec::forVersion(version)), context_(codec_.create(), codec_.free) {
  if (!context_) throw std::bad_alloc();
  refused_ = ZSTD_isError(codec_.init(context_.get(), dictionary)) != 0;
}

Failure LegacyFrame::decode(Input& input, Output& output, bool& ended) {
  if (refused_) return {Fault::Dictionary, "the legacy decoder cannot load it"};
  // A call that fails does not say what it wrote. Given no room, a decoder stops after one block,
  // which a call without input then gives out.
  if (!holdsOutput_) {
    Output noRoom;
    if (const auto failure = call(input, noRoom, ended); failure || ended) return failure;
  }
  Input noInput;
  const auto failure = call(noInput, output, ended);
  holdsOutput_ = output.left() == 0;
  return failure;
}

Failure LegacyFrame::call(Input& input, Output& output, bool& ended) {
  uint8_t none = 0;  // these decoders do arithmetic on their pointers even when a size is 0
  size_t read = input.left();
  size_t written = output.left();
  const size_t result = codec_.decode(context_.get(), written > 0 ? output.here() : &none, &written,
                                      read > 0 ? input.here() : &none, &read);
  if (const auto failure = failureOf(result)) return failure;
  input.pos += read;
  output.pos += written;
  ended = result == 0;
  return {};
}

}  // namespace zmt
