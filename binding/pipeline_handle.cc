#include <algorithm>
#include <deque>
#include <utility>

#include "environment.h"
#include "exports.h"
#include "pipeline/coders/copy_stage.h"
#include "pipeline/pipeline.h"
#include "plans.h"
#include "values.h"

namespace zmt::binding {
namespace {

// lib/engine/addon.ts lists the same values.
enum class CoderKind : uint8_t { Copy, Compress, Decompress };
enum Interest : uint8_t { kRoom = 1, kOutput = 2, kCaughtUp = 4 };

// What the collector is told that it would free, since the true size keeps changing.
constexpr int64_t kWeight = 256 * KiB;
// With no input yet, or after a deep rest. V8 would otherwise collect without pause for the sake of
// a thousand quiet streams.
constexpr int64_t kQuietWeight = 16 * KiB;
constexpr double kMaxChunk = 1 * MiB;

class PipelineHandle : public Napi::ObjectWrap<PipelineHandle> {
 public:
  // (kind, plan, dictionaries, ends, place)
  explicit PipelineHandle(const Napi::CallbackInfo& info)
      : ObjectWrap(info),
        kind_(static_cast<CoderKind>(toNumber(info[0], 2))),
        mailbox_(Environment::of(info.Env()).mailbox()) {
    const auto ends = info[3].As<Napi::Object>();
    const auto reader = static_cast<Outlet::Reader>(toNumber(ends.Get("reader"), 3));
    const size_t mostAhead = toSize(ends.Get("mostAhead"));
    const Napi::Value sink = ends.Get("sink");
    hasOwnSink_ = !sink.IsUndefined();
    Pipeline::Stages stages{toSource(ends.Get("source")), nullptr, toSink(sink)};
    const int64_t weight = stages.source ? kWeight : kQuietWeight;
    stages.coder = toCoder(info);
    pipeline_ = Pipeline::create(std::move(stages), reader, mostAhead);
    mailbox_->adopt(*pipeline_);
    weigh(info.Env(), weight);
  }

  Napi::Value write(const Napi::CallbackInfo& info) {
    const size_t taken = open(info).write(toInput(info[0]), toBool(info[1]));
    weigh(info.Env(), kWeight);
    return Napi::Value::From(info.Env(), taken);
  }

  void borrow(const Napi::CallbackInfo& info) {
    const Input bytes = toInput(info[0]);
    Pipeline& pipeline = open(info);
    borrowed_.push_back(Napi::Persistent(info[0]));
    pipeline.borrow(bytes);
    weigh(info.Env(), kWeight);
  }

  void mark(const Napi::CallbackInfo& info) {
    const auto mark = static_cast<Mark>(toNumber(info[0], 3));
    open(info).with([&](Flow& flow, Coder* /*coder*/) {
      if (flow.inlet.mark == Mark::None) flow.inlet.mark = mark;
    });
  }

  Napi::Value advance(const Napi::CallbackInfo& info) {
    const auto here = info[1].IsUndefined() ? scheduler::Cost::max() : toCost(info[1]);
    return report(info, open(info).advance(here));
  }

  Napi::Value status(const Napi::CallbackInfo& info) { return report(info, open(info).status()); }

  // (interest, progressInterval, ticket)
  void watch(const Napi::CallbackInfo& info) {
    const int32_t wanted = toInt(info[0]);
    const Pipeline::Interest interest{(wanted & kRoom) != 0, (wanted & kOutput) != 0,
                                      (wanted & kCaughtUp) != 0,
                                      std::chrono::milliseconds(toInt(info[1]))};
    Pipeline& pipeline = open(info);
    const Ticket ticket = toInt(info[2]);
    if (ticket == 0) return pipeline.watch(interest, nullptr);
    Environment::of(info.Env()).expect(ticket, [&](std::function<void()> done) {
      pipeline.watch(interest, std::move(done));
    });
  }

  void unwatch(const Napi::CallbackInfo& info) { open(info).unwatch(); }

  void lend(const Napi::CallbackInfo& info) {
    const Output memory = toOutput(info[0]);
    Pipeline& pipeline = open(info);
    if (memory.size == 0 || hasOwnSink_)
      throw Napi::RangeError::New(info.Env(), "it takes no such loan");
    loans_.push_back(Napi::Persistent(info[0]));
    try {
      pipeline.with([&](Flow& flow, Coder* /*coder*/) { flow.outlet.lend(memory); });
    } catch (...) {
      loans_.pop_back();
      throw;
    }
  }

  Napi::Value loanRoom(const Napi::CallbackInfo& info) {
    return Napi::Value::From(info.Env(),
                             withOutlet(info, [](Outlet& outlet) { return outlet.loanRoom(); }));
  }

  void rest(const Napi::CallbackInfo& info) {
    const bool deeply = toBool(info[0]);
    const size_t dropped = open(info).rest(deeply);
    loans_.erase(loans_.end() - static_cast<ptrdiff_t>(dropped), loans_.end());
    if (deeply) weigh(info.Env(), kQuietWeight);
  }

  // The oldest loan if it is full, or else a new Buffer with up to info[0] bytes, or undefined.
  Napi::Value take(const Napi::CallbackInfo& info) {
    const auto most = static_cast<size_t>(toNumber(info[0], kMaxChunk));
    bool reclaimed = false;
    const size_t loose = withOutlet(info, [&](Outlet& outlet) {
      reclaimed = outlet.reclaim();
      if (!reclaimed && outlet.bytes.empty()) outlet.allowance.endWaits(outlet.taken);
      return reclaimed ? 0 : outlet.loose();
    });
    if (reclaimed) {
      const Napi::Value loan = loans_.front().Value();
      loans_.pop_front();
      return loan;
    }
    const size_t size = loans_.empty() ? std::min(loose, most) : loose;
    if (size == 0 || most == 0) return info.Env().Undefined();
    // Not under the lock, since allocating may start a collection. A step may get in between.
    const auto chunk = Napi::Buffer<uint8_t>::New(info.Env(), size);
    if (readInto(info, {chunk.Data(), size}) < size) return info.Env().Undefined();
    return chunk;
  }

  Napi::Value read(const Napi::CallbackInfo& info) {
    return Napi::Value::From(info.Env(), readInto(info, toOutput(info[0])));
  }

  void setLevel(const Napi::CallbackInfo& info) {
    const int32_t level = toInt(info[0]);
    const double cost = std::max(toNumber(info[1], 1e6), 1.0);
    withCoder<CompressStage>(info, CoderKind::Compress, [&](Flow& /*flow*/, CompressStage& coder) {
      coder.setLevel(level, cost);
    });
  }

  void setAppendix(const Napi::CallbackInfo& info) {
    const Input given = toInput(info[0]);
    Piece frame = newSlab(given.size).cut(given.size);
    std::copy_n(given.data, given.size, frame.data);
    withCoder<CompressStage>(info, CoderKind::Compress, [&](Flow& /*flow*/, CompressStage& coder) {
      coder.setAppendix(std::move(frame));
    });
  }

  // Also lifts the limit on staged input, which the quota could otherwise hold up for ever.
  void setQuota(const Napi::CallbackInfo& info) {
    const uint64_t quota = toSize(info[0]);
    withCoder<DecompressStage>(info, CoderKind::Decompress,
                               [&](Flow& flow, DecompressStage& coder) {
                                 flow.inlet.unbounded = true;
                                 coder.setQuota(quota);
                               });
  }

  Napi::Value unread(const Napi::CallbackInfo& info) {
    std::vector<Piece> pieces;
    withCoder<DecompressStage>(
        info, CoderKind::Decompress,
        [&](Flow& flow, DecompressStage& coder) { pieces = coder.unread(flow); });
    Output target = toOutput(info[0]);
    copyPieces(pieces, target);
    return Napi::Value::From(info.Env(), target.pos);
  }

  Napi::Value leadingDictionary(const Napi::CallbackInfo& info) {
    std::shared_ptr<Dictionary> found;
    withCoder<DecompressStage>(
        info, CoderKind::Decompress,
        [&](Flow& /*flow*/, DecompressStage& coder) { found = coder.leadingDictionary(); });
    if (!found) return info.Env().Undefined();
    return Napi::Buffer<uint8_t>::Copy(info.Env(), found->bytes().data, found->bytes().size);
  }

  Napi::Value frameHead(const Napi::CallbackInfo& info) {
    const Tally tally = open(info).status().tally;
    return Napi::Buffer<uint8_t>::Copy(info.Env(), tally.frameHead.data(), tally.frameHeadSize);
  }

  void close(const Napi::CallbackInfo& info) { Finalize(info.Env()); }

  void Finalize(Napi::Env env) override {
    if (!pipeline_) return;
    mailbox_->disown(*pipeline_);
    std::exchange(pipeline_, nullptr)->close();
    // No thread touches these any more.
    loans_.clear();
    borrowed_.clear();
    weigh(env, 0);
  }

 private:
  void weigh(napi_env env, int64_t weight) {
    if (weight == weight_) return;
    int64_t total = 0;
    napi_adjust_external_memory(env, weight - std::exchange(weight_, weight), &total);
  }

  std::unique_ptr<Coder> toCoder(const Napi::CallbackInfo& info) {
    if (kind_ == CoderKind::Copy) return std::make_unique<CopyStage>();
    const auto given = info[1].As<Napi::Object>();
    if (kind_ == CoderKind::Compress)
      return std::make_unique<CompressStage>(toCompressPlan(given, info[2]));
    auto plan = toDecompressPlan(given, info[2]);
    if (!info[4].IsUndefined()) {
      plan.place = toOutput(info[4]);
      borrowed_.push_back(Napi::Persistent(info[4]));
    }
    return std::make_unique<DecompressStage>(std::move(plan));
  }

  [[nodiscard]] Pipeline& open(const Napi::CallbackInfo& info) const {
    if (!pipeline_) throw stateError(info.Env(), "the object is closed");
    return *pipeline_;
  }

  // Gives 0 unless the output is JavaScript's to take.
  template <typename Use>
  size_t withOutlet(const Napi::CallbackInfo& info, const Use& use) {
    return open(info).with([&](Flow& flow, Coder* coder) -> size_t {
      return coder != nullptr && !hasOwnSink_ ? use(flow.outlet) : 0;
    });
  }

  template <typename Kind, typename Use>
  void withCoder(const Napi::CallbackInfo& info, CoderKind kind, const Use& use) {
    if (kind != kind_) throw stateError(info.Env(), "the coder is of another kind");
    open(info).with([&](Flow& flow, Coder* coder) {
      if (coder != nullptr) use(flow, static_cast<Kind&>(*coder));
    });
  }

  size_t readInto(const Napi::CallbackInfo& info, Output target) {
    std::vector<Piece> pieces;
    withOutlet(info, [&](Outlet& outlet) {
      pieces = outlet.read(target);
      return 0;
    });
    copyPieces(pieces, target);
    return target.pos;
  }

  static Napi::Value report(const Napi::CallbackInfo& info, const Pipeline::Status& status) {
    const Tally& tally = status.tally;
    writeNumbers(info[0], status.ingested, tally.consumed, tally.produced, status.flushed,
                 status.held, status.active, status.again, status.finished, tally.caughtUp,
                 tally.memoryUsage, tally.jobs, tally.activeJobs, tally.toFlushNow,
                 tally.frameOffset, tally.position, tally.frameEnded, tally.afterSkippable,
                 tally.hasMore);
    return fromFailure(info.Env(), status.failure);
  }

  const CoderKind kind_;
  const std::shared_ptr<Mailbox> mailbox_;
  int64_t weight_ = 0;
  bool hasOwnSink_ = false;
  // JavaScript's memory that threads may touch, kept from the collector.
  std::deque<Napi::Reference<Napi::Value>> loans_;
  std::vector<Napi::Reference<Napi::Value>> borrowed_;
  std::shared_ptr<Pipeline> pipeline_;
};

}  // namespace

void exportPipeline(Napi::Env env, Napi::Object exports) {
  using Self = PipelineHandle;
  exports.Set("servesDescriptor", Napi::Function::New<servesDescriptor>(env));
  exports.Set(
      "Pipeline",
      Self::DefineClass(
          env, "Pipeline",
          {Self::InstanceMethod<&Self::write>("write"),
           Self::InstanceMethod<&Self::borrow>("borrow"), Self::InstanceMethod<&Self::mark>("mark"),
           Self::InstanceMethod<&Self::advance>("advance"),
           Self::InstanceMethod<&Self::status>("status"),
           Self::InstanceMethod<&Self::watch>("watch"),
           Self::InstanceMethod<&Self::unwatch>("unwatch"),
           Self::InstanceMethod<&Self::lend>("lend"),
           Self::InstanceMethod<&Self::loanRoom>("loanRoom"),
           Self::InstanceMethod<&Self::rest>("rest"), Self::InstanceMethod<&Self::take>("take"),
           Self::InstanceMethod<&Self::read>("read"),
           Self::InstanceMethod<&Self::setLevel>("setLevel"),
           Self::InstanceMethod<&Self::setAppendix>("setAppendix"),
           Self::InstanceMethod<&Self::setQuota>("setQuota"),
           Self::InstanceMethod<&Self::unread>("unread"),
           Self::InstanceMethod<&Self::leadingDictionary>("leadingDictionary"),
           Self::InstanceMethod<&Self::frameHead>("frameHead"),
           Self::InstanceMethod<&Self::close>("close")}));
}

}  // namespace zmt::binding
