#include "base/budget.h"

#include <algorithm>
#include <atomic>

#include "base/bytes.h"
#include "base/scheduler.h"

namespace zmt {
namespace {

std::atomic<size_t> limit{1024 * MiB};
std::atomic<size_t> granted{0};
std::atomic<unsigned> activeJobs{0};

}  // namespace

void setBudget(size_t bytes) { limit = bytes; }

size_t budget() { return limit; }

size_t Grant::resize(size_t wanted, Reach reach) {
  if (wanted == size_) return size_;
  const size_t ceiling = budget() / 4 * static_cast<size_t>(reach);
  size_t total = granted;
  size_t size = 0;
  do {
    const size_t left = std::max(ceiling, total) - total;
    size = std::min(wanted, size_ + left);
  } while (!granted.compare_exchange_weak(total, total - size_ + size));
  return size_ = size;
}

void CoreShare::setActive(bool active) {
  if (active == active_) return;
  active_ = active;
  if (active) {
    ++activeJobs;
  } else {
    --activeJobs;
  }
}

unsigned CoreShare::cores(unsigned most) const {
  const unsigned jobs = activeJobs + (active_ ? 0 : 1);
  return std::clamp((scheduler::cores() + jobs - 1) / jobs, 1U, std::max(most, 1U));
}

}  // namespace zmt
