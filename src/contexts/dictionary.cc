#include "contexts/dictionary.h"

#include <cstring>
#include <new>
#include <vector>

#include "base/pages.h"

namespace zmt {
namespace {

bool hasDictionaryMagic(Input bytes) {
  return bytes.size >= 8 && std::memcmp(bytes.data, "\x37\xA4\x30\xEC", 4) == 0;
}

// libzstd gives null both for damaged tables and for a lack of memory. This tells the two apart, by
// parsing again in memory that is already there. Throws std::bad_alloc.
template <typename Parse>
bool parses(size_t size, const Parse& parse) {
  std::vector<uint64_t> room(size / sizeof(uint64_t) + 1);
  return parse(room.data(), size) != nullptr;
}

}  // namespace

void Dictionary::Free::operator()(uint8_t* bytes) const { kAllocator.customFree(nullptr, bytes); }

Dictionary::Dictionary(Input bytes, Kind kind)
    : bytes_(static_cast<uint8_t*>(kAllocator.customAlloc(nullptr, bytes.size + 1))),
      size_(bytes.size) {
  if (!bytes_) throw std::bad_alloc();
  if (size_ > 0) std::memcpy(bytes_.get(), bytes.data, size_);

  const bool magic = hasDictionaryMagic(this->bytes());
  const bool trained = magic && kind == Kind::Detect;
  // libzstd digests by level only what it may take for trained, so raw content that merely looks
  // trained goes in as a prefix. The frames are read the same way.
  asPrefix_ = kind == Kind::Prefix || (magic && !trained);
  if (trained) id_ = ZSTD_getDictID_fromDict(bytes_.get(), size_);
  decoding_.reset(ZSTD_createDDict_advanced(bytes_.get(), size_, ZSTD_dlm_byRef,
                                            trained ? ZSTD_dct_fullDict : ZSTD_dct_rawContent,
                                            kAllocator));
  if (decoding_) return;
  const auto parse = [&](void* room, size_t size) {
    return ZSTD_initStaticDDict(room, size, bytes_.get(), size_, ZSTD_dlm_byRef, ZSTD_dct_fullDict);
  };
  if (!trained || parses(ZSTD_estimateDDictSize(size_, ZSTD_dlm_byRef), parse))
    throw std::bad_alloc();
}

Failure Dictionary::renew(ZSTD_CCtx* context) const {
  return asPrefix_ ? failureOf(ZSTD_CCtx_refPrefix(context, bytes_.get(), size_)) : Failure{};
}

Failure Dictionary::attach(ZSTD_CCtx* context, int level) {
  if (asPrefix_) return renew(context);

  std::unique_lock lookup(mutex_);
  Digest& digest = digests_[level];
  lookup.unlock();

  const std::lock_guard lock(digest.mutex);
  if (!digest.tables) digest.tables.reset(ZSTD_createCDict_byReference(bytes_.get(), size_, level));
  if (digest.tables) return failureOf(ZSTD_CCtx_refCDict(context, digest.tables.get()));
  const auto least = ZSTD_getCParams(1, 1, 0);
  const auto parse = [&](void* room, size_t size) {
    return ZSTD_initStaticCDict(room, size, bytes_.get(), size_, ZSTD_dlm_byRef, ZSTD_dct_fullDict,
                                least);
  };
  const bool isSound =
      id_ == 0 || parses(ZSTD_estimateCDictSize_advanced(size_, least, ZSTD_dlm_byRef), parse);
  return isSound ? kOutOfMemory : Failure{Fault::Dictionary, "its tables are damaged", id_};
}

}  // namespace zmt
