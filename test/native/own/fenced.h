#pragma once

#include <sys/mman.h>
#include <unistd.h>

#include <cstdint>
#include <cstring>

#include "../check.h"

namespace own {

// Memory between two pages that cannot be touched. It lies against the first or against the second.
class Fenced {
 public:
  Fenced(size_t size, bool isAtEnd) : size(size), mapped_((size + kPage - 1) / kPage * kPage) {
    mapping_ = mmap(nullptr, mapped_ + 2 * kPage, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    check(mapping_ != MAP_FAILED, "memory can be mapped");
    inside_ = static_cast<uint8_t*>(mapping_) + kPage;
    mprotect(inside_, mapped_, PROT_READ | PROT_WRITE);
    data = inside_ + (isAtEnd ? mapped_ - size : 0);
  }
  Fenced(const uint8_t* bytes, size_t size, bool isAtEnd) : Fenced(size, isAtEnd) {
    if (size > 0) std::memcpy(data, bytes, size);
    mprotect(inside_, mapped_, PROT_READ);
  }
  Fenced(const Fenced&) = delete;
  Fenced& operator=(const Fenced&) = delete;
  ~Fenced() { munmap(mapping_, mapped_ + 2 * kPage); }

  uint8_t* data;
  const size_t size;

 private:
  static inline const size_t kPage = sysconf(_SC_PAGESIZE);
  const size_t mapped_;
  void* mapping_;
  uint8_t* inside_;
};

}  // namespace own
