#pragma once

#include "contexts/recipe.h"
#include "pipeline/flow/flow.h"

namespace zmt {

// Takes the dictionary that a .warc.zst carries, plain or compressed, in a skippable frame at its
// very start. A frame of that variant that holds anything else is just skipped.
class LeadingDictionary {
 public:
  static constexpr size_t kMaxSize = 32 * MiB;

  // False until it is known whether there is one. If so, it has been added to `recipe`. The input
  // is left as it was.
  bool find(Flow& flow, Recipe& recipe);

  [[nodiscard]] bool busy() const { return state_ == State::Loading; }
  [[nodiscard]] const std::shared_ptr<Dictionary>& found() const { return found_; }

 private:
  enum class State : uint8_t { Looking, Loading, Known };

  State state_ = State::Looking;
  std::shared_ptr<Dictionary> loaded_;  // the step's
  std::shared_ptr<Dictionary> found_;
};

}  // namespace zmt
