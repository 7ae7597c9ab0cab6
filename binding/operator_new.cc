// Keeps the macOS prebuild's allocations inside its own C++ library.
//
// That library is linked in, and its `new` and `delete` are weak symbols, which the loader of macOS
// would replace with the system's. A failed `new` would then throw the system's std::bad_alloc,
// which no handler of ours knows. These definitions are neither weak nor exported.
#ifdef ZMT_OWN_OPERATOR_NEW

#include <algorithm>
#include <cstdlib>
#include <new>

using std::align_val_t;
using std::size_t;

void* operator new(size_t size, align_val_t alignment) {
  void* memory = nullptr;
  const size_t boundary = std::max(static_cast<size_t>(alignment), sizeof(void*));
  if (posix_memalign(&memory, boundary, std::max<size_t>(size, 1)) != 0) throw std::bad_alloc();
  return memory;
}

void* operator new(size_t size) {
  void* memory = std::malloc(std::max<size_t>(size, 1));
  if (memory == nullptr) throw std::bad_alloc();
  return memory;
}

void* operator new[](size_t size) { return operator new(size); }
void* operator new[](size_t size, align_val_t alignment) { return operator new(size, alignment); }

void operator delete(void* memory) noexcept { std::free(memory); }
void operator delete(void* memory, size_t) noexcept { std::free(memory); }
void operator delete(void* memory, align_val_t) noexcept { std::free(memory); }
void operator delete(void* memory, size_t, align_val_t) noexcept { std::free(memory); }
void operator delete[](void* memory) noexcept { std::free(memory); }
void operator delete[](void* memory, size_t) noexcept { std::free(memory); }
void operator delete[](void* memory, align_val_t) noexcept { std::free(memory); }
void operator delete[](void* memory, size_t, align_val_t) noexcept { std::free(memory); }

#endif
