// How the Windows prebuild finds Node-API.
//
// A DLL's import table names the file that each function comes from, so one that names node.exe
// does not load in Electron or in any other renamed Node. The compiler calls an imported function
// `f` through the pointer `__imp_f`. We define those pointers here, and fill them from the running
// program as the addon loads. A build by Visual Studio has node-gyp's delay-load hook instead.
//
// scripts/prebuild/zig.mjs defines ZMT_HOST_FUNCTIONS as a list of ZMT_IMPORT(name).
#ifdef ZMT_HOST_FUNCTIONS

#include <windows.h>

namespace {

FARPROC findInHost(const char* name) {
  // A program that embeds Node may have it as a library.
  const HMODULE library = GetModuleHandleW(L"libnode.dll");
  return GetProcAddress(library != nullptr ? library : GetModuleHandleW(nullptr), name);
}

}  // namespace

#define ZMT_IMPORT(name) FARPROC __imp_##name = findInHost(#name);

extern "C" {
ZMT_HOST_FUNCTIONS
}

#endif
