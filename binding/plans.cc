#include "plans.h"

#include <algorithm>
#include <optional>

#include "descriptors.h"
#include "exports.h"
#include "pipeline/ends/delivery.h"
#include "pipeline/ends/file_sink.h"
#include "pipeline/ends/file_source.h"
#include "values.h"

namespace zmt::binding {
namespace {

constexpr double kMaxThreads = 256;
constexpr double kMaxCost = 1e15;
constexpr double kMaxGate = 1 << 30;

std::optional<uint64_t> toOptionalSize(Napi::Value value) {
  if (value.IsUndefined()) return std::nullopt;
  return toSize(value);
}

unsigned toThreads(Napi::Value value) {
  return std::max(static_cast<unsigned>(toNumber(value, kMaxThreads)), 1U);
}

CompressStage::FramePlan toFramePlan(Napi::Object plan, Napi::Value dictionaries) {
  CompressStage::FramePlan frame;
  frame.serial = toRecipe(plan.Get("serial"), dictionaries);
  if (const Napi::Value parallel = plan.Get("parallel"); !parallel.IsUndefined()) {
    frame.parallel = toRecipe(parallel, dictionaries);
  }
  frame.jobSize = std::max<size_t>(toSize(plan.Get("jobSize")), 1);
  frame.jobMemory = std::max<size_t>(toSize(plan.Get("jobMemory")), 1);
  return frame;
}

}  // namespace

CompressStage::Plan toCompressPlan(Napi::Object plan, Napi::Value dictionaries) {
  CompressStage::Plan result;
  result.usual = toFramePlan(plan.Get("usual").As<Napi::Object>(), dictionaries);
  if (const Napi::Value last = plan.Get("last"); !last.IsUndefined()) {
    result.last = toFramePlan(last.As<Napi::Object>(), dictionaries);
  }
  result.total = toOptionalSize(plan.Get("total"));
  result.frameSize =
      std::max<uint64_t>(toOptionalSize(plan.Get("frameSize")).value_or(UINT64_MAX), 1);
  result.gate = static_cast<size_t>(toNumber(plan.Get("gate"), kMaxGate));
  result.framesAreJobs = toBool(plan.Get("framesAreJobs"));
  result.insistsOnWorkers = toBool(plan.Get("insistsOnWorkers"));
  result.threads = toThreads(plan.Get("threads"));
  result.seekable = toBool(plan.Get("seekable"));
  result.costPerByte = std::max(toNumber(plan.Get("costPerByte"), kMaxCost), 1.0);
  result.referenceCost = toNumber(plan.Get("referenceCost"), kMaxCost);
  return result;
}

DecompressStage::Plan toDecompressPlan(Napi::Object plan, Napi::Value dictionaries) {
  DecompressStage::Plan result;
  result.recipe = toRecipe(plan.Get("params"), dictionaries);
  result.recipe.legacy = toBool(plan.Get("legacy"));
  result.threads = static_cast<unsigned>(toNumber(plan.Get("threads"), kMaxThreads));
  result.maxOutputSize = toOptionalSize(plan.Get("maxOutputSize")).value_or(UINT64_MAX);
  result.oneFrame = toBool(plan.Get("oneFrame"));
  result.placeIsFresh = toBool(plan.Get("placeIsFresh"));
  return result;
}

std::unique_ptr<Stage> toSource(Napi::Value source) {
  if (source.IsUndefined()) return nullptr;
  const auto object = source.As<Napi::Object>();
  const FileSource::Extent extent{toOptionalSize(object.Get("start")),
                                  toOptionalSize(object.Get("length")).value_or(UINT64_MAX),
                                  toBool(object.Get("oneRead"))};
  return std::make_unique<FileSource>(toDescriptor(object.Get("fd")), extent);
}

std::unique_ptr<Stage> toSink(Napi::Value sink) {
  if (sink.IsUndefined()) return std::make_unique<Delivery>();
  const auto object = sink.As<Napi::Object>();
  const FileSink::Manner manner{toBool(object.Get("sparse")), toBool(object.Get("sync"))};
  return std::make_unique<FileSink>(toDescriptor(object.Get("fd")), manner);
}

Napi::Value servesDescriptor(const Napi::CallbackInfo& info) {
  const double inode = info[1].As<Napi::Number>().DoubleValue();
  return Napi::Boolean::New(info.Env(), Descriptor::serves(toDescriptor(info[0]), inode));
}

}  // namespace zmt::binding
