#pragma once

#include <cstddef>
#include <cstdint>

// What the jobs of the whole process share: memory for reading ahead, and the cores.
namespace zmt {

void setBudget(size_t bytes);
size_t budget();

// How many quarters of the budget may be in use, by anyone, for a grant still to grow. A stream
// keeps its bytes for as long as its reader pleases, so it must leave room for jobs that are sure
// to end.
enum class Reach : uint8_t { UnreadStream = 1, Stream = 3, Whole = 4 };

// A part of the budget. Nobody waits for one: a job that is refused goes on with what it has.
class Grant {
 public:
  Grant() = default;
  Grant(const Grant&) = delete;
  Grant& operator=(const Grant&) = delete;
  ~Grant() { resize(0); }

  // Takes as much of `wanted` as is within reach, and gives the new size.
  size_t resize(size_t wanted, Reach reach = Reach::Whole);
  void shrinkTo(size_t most) { resize(most < size_ ? most : size_); }
  [[nodiscard]] size_t size() const { return size_; }

 private:
  size_t size_ = 0;
};

// Counts a job among those that want the cores, so that none reads ahead for cores that the others
// are using.
class CoreShare {
 public:
  CoreShare() = default;
  CoreShare(const CoreShare&) = delete;
  CoreShare& operator=(const CoreShare&) = delete;
  ~CoreShare() { setActive(false); }

  void setActive(bool active);
  // This job's part of the cores, from 1 to `most`.
  [[nodiscard]] unsigned cores(unsigned most) const;

 private:
  bool active_ = false;
};

}  // namespace zmt
