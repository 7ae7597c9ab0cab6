#include <zstd.h>

#include <memory>
#include <new>

#include "encode/choice.h"
#include "encode/own/frame_writer.h"
#include "exports.h"
#include "values.h"

namespace zmt::binding {
namespace {

void bounds(const Napi::CallbackInfo& info) {
  const int parameter = toInt(info[0]);
  const ZSTD_bounds range = toBool(info[1])
                                ? ZSTD_dParam_getBounds(static_cast<ZSTD_dParameter>(parameter))
                                : ZSTD_cParam_getBounds(static_cast<ZSTD_cParameter>(parameter));
  if (failureOf(range.error)) throw Napi::RangeError::New(info.Env(), "no such parameter");
  writeNumbers(info[2], range.lowerBound, range.upperBound);
}

void levelParameters(const Napi::CallbackInfo& info) {
  const auto params = ZSTD_getCParams(toInt(info[0]), toSize(info[1]), toSize(info[2]));
  writeNumbers(info[3], params.windowLog, params.chainLog, params.hashLog, params.searchLog,
               params.minMatch, params.targetLength, params.strategy);
}

Napi::Value estimateEncoder(const Napi::CallbackInfo& info) {
  const auto pairs = toCursor<const int32_t>(info[0], napi_int32_array);
  const std::unique_ptr<ZSTD_CCtx_params, decltype(&ZSTD_freeCCtxParams)> params(
      ZSTD_createCCtxParams(), ZSTD_freeCCtxParams);
  if (!params) throw std::bad_alloc();
  for (size_t i = 0; i + 1 < pairs.size; i += 2) {
    if (pairs.data[i] == kLibzstdOnly) continue;
    const auto parameter = static_cast<ZSTD_cParameter>(pairs.data[i]);
    // The estimate divides by long-distance settings that only a frame's start fills in.
    if (parameter == ZSTD_c_enableLongDistanceMatching) continue;
    ZSTD_CCtxParams_setParameter(params.get(), parameter, pairs.data[i + 1]);
  }
  const size_t size = ZSTD_estimateCStreamSize_usingCCtxParams(params.get());
  if (const auto failure = failureOf(size)) throw Napi::RangeError::New(info.Env(), failure.reason);
  return Napi::Value::From(info.Env(), size);
}

void ownEncoder(const Napi::CallbackInfo& info) {
  const uint64_t size = info[2].IsUndefined() ? ZSTD_CONTENTSIZE_UNKNOWN : toSize(info[2]);
  const auto frame = ownFrame(toRecipe(info[0], info[1]), size);
  if (!frame) return writeNumbers(info[3], 0, 0);
  writeNumbers(info[3], encode::BlockEncoder::memoryFor(frame->level, size, frame->window()),
               encode::History::memoryFor(frame->window(), size));
}

}  // namespace

void exportParameters(Napi::Env env, Napi::Object exports) {
  exports.Set("version", ZSTD_versionString());
  exports.Set("bounds", Napi::Function::New<bounds>(env));
  exports.Set("levelParameters", Napi::Function::New<levelParameters>(env));
  exports.Set("ownEncoder", Napi::Function::New<ownEncoder>(env));
  exports.Set("estimateEncoder", Napi::Function::New<estimateEncoder>(env));
}

}  // namespace zmt::binding
