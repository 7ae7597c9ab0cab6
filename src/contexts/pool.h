#pragma once

#include <zstd.h>

#include <cstdint>
#include <memory>
#include <tuple>
#include <vector>

#include "contexts/dictionary.h"
#include "encode/job_queue.h"

// libzstd contexts, kept warm between calls. A context is reused only for work of the same shape,
// so its workspace already fits; the taker sets every parameter and dictionary anew.
namespace zmt {

struct EncoderContext {
  using Shape = std::tuple<int /*level*/, int /*workers*/, bool /*whole*/>;

  explicit EncoderContext(Shape shape);
  EncoderContext(const EncoderContext&) = delete;
  EncoderContext& operator=(const EncoderContext&) = delete;
  ~EncoderContext() { ZSTD_freeCCtx(handle); }
  [[nodiscard]] size_t size() const { return ZSTD_sizeof_CCtx(handle); }

  const Shape shape;
  const std::shared_ptr<JobQueue> jobs;  // null without workers
  ZSTD_CCtx* const handle;
  std::vector<int32_t> params;             // as last applied
  std::shared_ptr<Dictionary> dictionary;  // here, so that it outlives jobs left running
};

struct DecoderContext {
  using Shape = bool;  // decodes in place, and so holds no window

  explicit DecoderContext(Shape shape);
  DecoderContext(const DecoderContext&) = delete;
  DecoderContext& operator=(const DecoderContext&) = delete;
  ~DecoderContext() { ZSTD_freeDCtx(handle); }
  [[nodiscard]] size_t size() const { return ZSTD_sizeof_DCtx(handle); }

  const Shape shape;
  ZSTD_DCtx* const handle;
};

// Throws std::bad_alloc.
template <typename Context>
std::shared_ptr<Context> takeContext(typename Context::Shape shape);

template <typename Context>
void returnContext(std::shared_ptr<Context> context) noexcept;

// Whether takeContext would now give a warm context that was last used with these parameters.
bool isNextContextSetFor(EncoderContext::Shape shape, const std::vector<int32_t>& params);

// And all other memory that is kept warm.
void freeIdleContexts();

}  // namespace zmt
