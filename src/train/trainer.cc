#include "train/trainer.h"

#define ZDICT_STATIC_LINKING_ONLY
#include <zdict.h>

#include <algorithm>
#include <exception>
#include <numeric>
#include <random>

namespace zmt {
namespace {

constexpr size_t kPieceSize = size_t{1} << 20;
// The cover trainers hash eight bytes at a time, up to the last position of the samples.
constexpr size_t kPadding = 32;

template <typename Params>
Params coverParams(const Trainer::Settings& settings, ZDICT_params_t common) {
  Params params{};
  params.k = settings.k;
  params.d = settings.d;
  params.steps = settings.steps;
  params.nbThreads = settings.threads;
  params.splitPoint = settings.splitPoint;
  params.zParams = common;
  return params;
}

}  // namespace

void Trainer::addSample(Input sample) {
  if (pieces_.empty() || pieces_.back().capacity() - pieces_.back().size() < sample.size) {
    pieces_.emplace_back().reserve(std::max(kPieceSize, sample.size));
  }
  auto& piece = pieces_.back();
  samples_.push_back({piece.data() + piece.size(), sample.size});
  piece.insert(piece.end(), sample.data, sample.data + sample.size);
}

// The trainers test on the last samples, which in sorted data would be unlike the rest.
std::vector<uint8_t> Trainer::shuffleAndJoin() {
  std::mt19937_64 random;  // the same samples must give the same dictionary
  for (size_t left = samples_.size(); left > 1; --left) {
    std::swap(samples_[left - 1], samples_[random() % left]);
  }
  for (const Input& sample : samples_) sizes_.push_back(sample.size);
  std::vector<uint8_t> joined(std::accumulate(sizes_.begin(), sizes_.end(), kPadding));
  auto end = joined.begin();
  for (const Input& sample : samples_) end = std::copy_n(sample.data, sample.size, end);
  samples_.clear();
  pieces_.clear();
  return joined;
}

Failure Trainer::train(const Settings& settings) noexcept {
  try {
    const auto samples = shuffleAndJoin();
    // The cover trainers check only the total, and overrun if the part that they train on is tiny.
    const auto trainedOn = static_cast<double>(sizes_.size()) * settings.splitPoint;
    const auto last = sizes_.begin() + static_cast<ptrdiff_t>(trainedOn);
    if (settings.algorithm != Algorithm::Finalize &&
        std::accumulate(sizes_.begin(), last, size_t{0}) < std::max<size_t>(kPadding, settings.d)) {
      return {Fault::Training, "the samples are too small"};
    }
    dictionary_.resize(settings.maxSize);
    const size_t size = run(settings, samples);
    auto failure = failureOf(size);
    if (failure && failure.fault != Fault::Memory) failure.fault = Fault::Training;
    if (size == 0) failure = {Fault::Training, "the samples have too little in common"};
    dictionary_.resize(failure ? 0 : size);
    return failure;
  } catch (const std::exception&) {
    return kOutOfMemory;
  }
}

size_t Trainer::run(const Settings& settings, const std::vector<uint8_t>& samples) {
  const ZDICT_params_t common{settings.level, 0, settings.id};
  const auto count = static_cast<unsigned>(sizes_.size());
  uint8_t* const target = dictionary_.data();
  switch (settings.algorithm) {
    case Algorithm::FastCover: {
      auto params = coverParams<ZDICT_fastCover_params_t>(settings, common);
      params.f = settings.f;
      params.accel = settings.accel;
      return ZDICT_optimizeTrainFromBuffer_fastCover(target, settings.maxSize, samples.data(),
                                                     sizes_.data(), count, &params);
    }
    case Algorithm::Cover: {
      auto params = coverParams<ZDICT_cover_params_t>(settings, common);
      return ZDICT_optimizeTrainFromBuffer_cover(target, settings.maxSize, samples.data(),
                                                 sizes_.data(), count, &params);
    }
    case Algorithm::Legacy:
      return ZDICT_trainFromBuffer_legacy(target, settings.maxSize, samples.data(), sizes_.data(),
                                          count, {settings.selectivity, common});
    case Algorithm::Finalize:
      // To fit its tables, libzstd cuts the content's end, which counts most. So cut the start.
      for (size_t kept = content_.size();;) {
        const size_t size = ZDICT_finalizeDictionary(target, settings.maxSize,
                                                     content_.data() + content_.size() - kept, kept,
                                                     samples.data(), sizes_.data(), count, common);
        const size_t header = ZDICT_isError(size) ? size : ZDICT_getDictHeaderSize(target, size);
        if (ZDICT_isError(header) || size - header >= kept) return size;
        kept = size - header;
      }
  }
  return 0;
}

}  // namespace zmt
