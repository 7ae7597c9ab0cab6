// libzstd alone on one frame, checksum included, into memory that is warm and on huge pages.
// Usage: one-frame FRAME CONTENT
// It verifies its output. Then for each byte of standard input, it makes a pass and prints a byte.

#include <sys/mman.h>
#include <zstd.h>

#include <cstdio>
#include <cstdlib>
#include <filesystem>
#include <fstream>
#include <string_view>

namespace {

char* allocate(size_t size) {
  constexpr size_t kHugePage = size_t{2} << 20;
  const size_t rounded = (size / kHugePage + 1) * kHugePage;
  void* memory = std::aligned_alloc(kHugePage, rounded);
  madvise(memory, rounded, MADV_HUGEPAGE);
  return static_cast<char*>(memory);
}

std::string_view readFile(const char* path) {
  const size_t size = std::filesystem::file_size(path);
  char* bytes = allocate(size);
  std::ifstream(path, std::ios::binary).read(bytes, static_cast<std::streamsize>(size));
  return {bytes, size};
}

}  // namespace

int main(int argc, char** argv) {  // NOLINT(bugprone-exception-escape)
  if (argc != 3) return 2;
  const auto frame = readFile(argv[1]);
  const auto content = readFile(argv[2]);
  char* output = allocate(content.size());
  ZSTD_DCtx* context = ZSTD_createDCtx();
  const auto pass = [&] {
    return ZSTD_decompressDCtx(context, output, content.size(), frame.data(), frame.size()) ==
           content.size();
  };
  if (!pass() || content != std::string_view(output, content.size())) return 1;
  while (std::getchar() != EOF && pass()) {
    std::putchar('.');
    std::fflush(stdout);
  }
}
