#include "encode/encoder.h"

#include <algorithm>
#include <exception>
#include <utility>

#include "encode/choice.h"
#include "encode/zstdmt.h"

namespace zmt {
namespace {

// libzstd gives a frame of up to this size no workers.
constexpr uint64_t kLeastJob = 512 * KiB;

Failure applyParams(EncoderContext& context, const std::vector<int32_t>& params, bool whole) {
  if (!params.empty() && context.params == params) return {};
  ZSTD_CCtx_reset(context.handle, ZSTD_reset_parameters);
  for (size_t i = 0; i + 1 < params.size(); i += 2) {
    if (params[i] == kLibzstdOnly) continue;
    const auto parameter = static_cast<ZSTD_cParameter>(params[i]);
    const auto failure =
        failureOf(ZSTD_CCtx_setParameter(context.handle, parameter, params[i + 1]));
    if (failure) return failure;
  }
  ZSTD_CCtx_setParameter(context.handle, ZSTD_c_stableInBuffer, whole ? 1 : 0);
  ZSTD_CCtx_setParameter(context.handle, ZSTD_c_stableOutBuffer, whole ? 1 : 0);
  context.params = params;
  return {};
}

}  // namespace

Encoder::~Encoder() {
  if (!context_) return;
  if (context_->jobs && !ended_) {
    context_->jobs->cancel();  // the last job to notice frees the context
  } else if (!failure_) {
    ZSTD_CCtx_reset(context_->handle, ZSTD_reset_session_only);
    ZSTD_CCtx_refCDict(context_->handle, nullptr);
    context_->dictionary.reset();
    if (context_->jobs) context_->jobs->listen(nullptr);
    returnContext(std::move(context_));
  }
}

bool Encoder::beginsQuickly(const Recipe& recipe) {
  if (ownFrame(recipe, ZSTD_CONTENTSIZE_UNKNOWN)) return true;
  // The long-distance matcher clears its table for every frame.
  if (recipe.valueOf(ZSTD_c_enableLongDistanceMatching) == ZSTD_ps_enable) return false;
  const int level = recipe.valueOf(ZSTD_c_compressionLevel, ZSTD_CLEVEL_DEFAULT);
  return isNextContextSetFor({level, 0, false}, recipe.params);
}

Failure Encoder::begin() {
  begun_ = true;
  const int workers = recipe_.valueOf(ZSTD_c_nbWorkers);
  if (frame_.whole && workers != 0) return {Fault::Parameter, "a whole frame takes no workers"};
  const bool hasJobs = workers != 0 && frame_.size > kLeastJob;
  const auto own = hasJobs ? std::nullopt : ownFrame(recipe_, frame_.size);
  if ((isOwn_ = own.has_value())) {
    if (!writer_) writer_ = std::make_unique<encode::FrameWriter>();
    writer_->begin(*own);
    return {};
  }
  if (const auto failure = beginWithLibzstd(workers); failure || !hasJobs) return failure;

  const auto level = plainLevel(recipe_, frame_.size);
  if (level && *level != recipe_.valueOf(ZSTD_c_compressionLevel)) setLevel(*level, frame_.jobCost);
  // ZSTDMT sets itself up in its first call.
  ZSTD_inBuffer in{};
  ZSTD_outBuffer out{};
  const size_t result = ZSTD_compressStream2(context_->handle, &out, &in, ZSTD_e_continue);
  if (const auto failure = failureOf(result)) return failure;
  zmt_use_own_encoder(context_->handle, level ? 1 : 0);
  return {};
}

Failure Encoder::beginWithLibzstd(int workers) {
  if (context_) {
    ZSTD_CCtx_setPledgedSrcSize(context_->handle, frame_.size);
    return context_->dictionary ? context_->dictionary->renew(context_->handle) : Failure{};
  }
  const int level = recipe_.valueOf(ZSTD_c_compressionLevel, ZSTD_CLEVEL_DEFAULT);
  context_ = takeContext<EncoderContext>({level, workers, frame_.whole});
  if (context_->jobs) {
    context_->jobs->configure(workers, frame_.jobCost, context_);
    context_->jobs->listen(frame_.listener);
  }
  if (const auto failure = applyParams(*context_, recipe_.params, frame_.whole)) return failure;
  ZSTD_CCtx_setPledgedSrcSize(context_->handle, frame_.size);
  if (recipe_.dictionaries.empty()) return {};
  context_->dictionary = recipe_.dictionaries.front();
  return context_->dictionary->attach(context_->handle, level);
}

Encoder::Result Encoder::step(Input& input, Output& output, ZSTD_EndDirective directive,
                              const StopFlag& stop) noexcept {
  if (failure_) return {failure_};
  if (ended_) return {{}, true};
  Result result;
  try {
    if (!begun_) result.failure = begin();
    if (!result.failure) result = compress(input, output, directive, stop);
  } catch (const std::exception&) {
    result.failure = kOutOfMemory;
  }
  ended_ = result.done && directive == ZSTD_e_end;
  // libzstd would go on reading a whole frame's buffers, which are only lent for this step.
  if (frame_.whole && !ended_ && !result.failure) {
    result.failure = {Fault::Parameter, "a whole frame takes one step"};
  }
  failure_ = result.failure;
  return result;
}

Encoder::Result Encoder::compress(Input& input, Output& output, ZSTD_EndDirective directive,
                                  const StopFlag& stop) {
  if (isOwn_) {
    return frame_.whole && directive == ZSTD_e_end ? writer_->writeWhole(input, output, stop)
                                                   : writer_->write(input, output, directive, stop);
  }
  JobQueue* const jobs = context_->jobs.get();
  if (jobs != nullptr) zmt_limit_jobs(context_->handle, mostJobs_);

  for (;;) {
    if (stop) return {kStopped};
    // A block at a time, so that `stop` is seen. In a stream the directive comes with the last byte
    // alone: given more, libzstd takes a short cut whose output depends on how much that was.
    size_t slice = std::min<size_t>(input.left(), ZSTD_BLOCKSIZE_MAX);
    if (!frame_.whole && directive != ZSTD_e_continue && slice == input.left() && slice > 1) {
      --slice;
    }
    const auto now = slice == input.left() ? directive : ZSTD_e_continue;

    ZSTD_inBuffer in{input.data, input.pos + slice, input.pos};
    ZSTD_outBuffer out{output.data, output.size, output.pos};
    const unsigned jobsHeld = jobs != nullptr ? zmt_jobs_held(context_->handle) : 0;
    const size_t unflushed = ZSTD_compressStream2(context_->handle, &out, &in, now);
    const bool moved = in.pos != input.pos || out.pos != output.pos ||
                       (jobs != nullptr && zmt_jobs_held(context_->handle) != jobsHeld);
    input.pos = in.pos;
    output.pos = out.pos;

    if (const auto failure = failureOf(unflushed)) return {failure};
    if (jobs != nullptr && jobs->failed()) return {{Fault::Memory, "no thread could be started"}};
    if (unflushed == 0 && input.left() == 0 && now == directive) {
      return {{}, directive != ZSTD_e_continue};
    }
    if (!moved) return {};
  }
}

void Encoder::startNext(uint64_t size) {
  frame_.size = size;
  begun_ = ended_ = false;
}

void Encoder::rest() {
  if (!isOwn_ || failure_) return;  // libzstd can free nothing in the middle of a frame
  try {
    writer_->rest();
  } catch (const std::bad_alloc&) {
    return;  // it keeps its history where that is
  }
}

size_t Encoder::memoryUsage() const {
  return (writer_ ? writer_->memoryUsage() : 0) + (context_ ? context_->size() : 0);
}

void Encoder::setLevel(int level, scheduler::Cost jobCost) {
  if (!context_ || !context_->jobs) return;
  ZSTD_CCtx_setParameter(context_->handle, ZSTD_c_compressionLevel, level);
  context_->params.clear();
  context_->jobs->configure(context_->jobs->concurrency(), jobCost, context_);
}

void Encoder::limitJobs(unsigned jobs) { mostJobs_ = jobs; }

void Encoder::keepSpares(unsigned jobs) {
  if (hasJobs()) zmt_keep_spares(context_->handle, jobs);
}

Encoder::Progress Encoder::progress() const {
  if (isOwn_ && !failure_) return {writer_->progression()};
  if (!context_ || failure_) return {};
  ZSTD_CCtx* const handle = context_->handle;
  Progress progress{ZSTD_getFrameProgression(handle), ZSTD_toFlushNow(handle)};
  if (hasJobs()) {
    progress.jobsHeld = zmt_jobs_held(handle);
    progress.toNextJob = zmt_to_next_job(handle);
  }
  return progress;
}

}  // namespace zmt
