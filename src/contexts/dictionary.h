#pragma once

#include <zstd.h>

#include <map>
#include <memory>
#include <mutex>

#include "base/bytes.h"
#include "base/fault.h"

namespace zmt {

// A private copy of a dictionary or prefix, with its digested forms. Safe to share among threads.
class Dictionary {
 public:
  enum class Kind : uint8_t {
    Detect,  // trained if it starts with the dictionary magic, else raw
    Raw,
    Prefix,  // raw, and indexed afresh for each frame with that frame's parameters
  };

  // Throws std::bad_alloc.
  Dictionary(Input bytes, Kind kind);

  // Set if the bytes claim to be a trained dictionary but its tables do not parse.
  [[nodiscard]] bool damaged() const { return !decoding_; }
  [[nodiscard]] uint32_t id() const { return id_; }
  [[nodiscard]] Input bytes() const { return {bytes_.get(), size_}; }
  [[nodiscard]] const ZSTD_DDict* forDecoding() const { return decoding_.get(); }

  // Makes the context's next frame use this. The first use of each level digests it.
  Failure attach(ZSTD_CCtx* context, int level);
  // The same for a later frame: a context keeps a digest, but forgets a prefix.
  Failure renew(ZSTD_CCtx* context) const;

 private:
  struct Free {
    void operator()(uint8_t* bytes) const;
    void operator()(ZSTD_CDict* digest) const { ZSTD_freeCDict(digest); }
    void operator()(ZSTD_DDict* digest) const { ZSTD_freeDDict(digest); }
  };
  struct Digest {
    std::mutex mutex;  // held while digesting, which must not hold up other levels
    std::unique_ptr<ZSTD_CDict, Free> tables;
  };

  std::unique_ptr<uint8_t, Free> bytes_;
  size_t size_;
  uint32_t id_ = 0;
  bool asPrefix_ = false;
  std::unique_ptr<ZSTD_DDict, Free> decoding_;
  std::mutex mutex_;
  std::map<int, Digest> digests_;
};

}  // namespace zmt
