#pragma once

#include <cstdint>
#include <vector>

#include "base/bytes.h"
#include "base/fault.h"

namespace zmt {

// Private copies of samples, and the dictionary made from them.
class Trainer {
 public:
  enum class Algorithm : uint8_t { FastCover, Cover, Legacy, Finalize };

  // Zero means libzstd's default; for k and d, that it searches for the best.
  struct Settings {
    Algorithm algorithm = Algorithm::FastCover;
    size_t maxSize = 0;
    int level = 0;
    unsigned id = 0;
    unsigned k = 0;
    unsigned d = 0;
    unsigned f = 0;
    unsigned steps = 0;
    unsigned accel = 0;
    unsigned selectivity = 0;
    double splitPoint = 1;
    unsigned threads = 1;
  };

  void addSample(Input sample);
  // For Finalize: the content that the dictionary is built around.
  void setContent(Input content) { content_.assign(content.data, content.data + content.size); }

  // Once, and only on the scheduler's exclusive thread: the cover trainer sorts through a global.
  Failure train(const Settings& settings) noexcept;

  [[nodiscard]] Input dictionary() const { return {dictionary_.data(), dictionary_.size()}; }

 private:
  std::vector<uint8_t> shuffleAndJoin();
  size_t run(const Settings& settings, const std::vector<uint8_t>& samples);

  // In pieces, so that adding a sample never moves those before it.
  std::vector<std::vector<uint8_t>> pieces_;
  std::vector<Input> samples_;  // within the pieces
  std::vector<size_t> sizes_;   // in the order of training
  std::vector<uint8_t> content_;
  std::vector<uint8_t> dictionary_;
};

}  // namespace zmt
