#pragma once

#include <napi.h>

#include "io/descriptor.h"
#include "values.h"

#ifdef _WIN32
extern "C" __declspec(dllimport) void* uv_get_osfhandle(int fd);
#endif

namespace zmt::binding {

// What the system calls one of node:fs's descriptors. On Windows those belong to Node's C runtime.
inline Descriptor::Native toDescriptor(Napi::Value fd) {
#ifdef _WIN32
  return uv_get_osfhandle(toInt(fd));
#else
  return toInt(fd);
#endif
}

}  // namespace zmt::binding
