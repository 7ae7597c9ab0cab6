// What the codec allows: a plain loop over the addon's own libzstd, with every buffer warm and on
// huge pages, and with no order to keep between threads.
// Usage: limit compress|decompress FILE PIECE_SIZE THREADS [DICTIONARY]
// For each byte of standard input, it makes one pass and then prints a byte.

#include <zstd.h>

#include <algorithm>
#include <atomic>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <filesystem>
#include <fstream>
#include <string>
#include <thread>
#include <vector>

#include "base/pages.h"

namespace {

constexpr int kLevel = 3;

char* allocate(size_t size) {
  return static_cast<char*>(std::memset(zmt::kAllocator.customAlloc(nullptr, size), 1, size));
}

std::string_view readFile(const char* path) {
  const size_t size = std::filesystem::file_size(path);
  char* bytes = allocate(size);
  std::ifstream(path, std::ios::binary).read(bytes, static_cast<std::streamsize>(size));
  return {bytes, size};
}

size_t checked(size_t result) {
  if (ZSTD_isError(result) != 0) std::abort();
  return result;
}

template <typename Code>
void pass(size_t pieces, size_t threadCount, const Code& code) {
  const size_t stride = std::max<size_t>(pieces / 1024, 1);
  std::atomic<size_t> next{0};
  std::vector<std::thread> threads(threadCount);
  for (size_t t = 0; t < threadCount; ++t) {
    threads[t] = std::thread([&, t] {
      for (size_t first = 0; (first = next.fetch_add(stride)) < pieces;) {
        for (size_t i = first; i < std::min(first + stride, pieces); ++i) code(t, i);
      }
    });
  }
  for (auto& thread : threads) thread.join();
}

}  // namespace

int main(int argc, char** argv) {  // NOLINT(bugprone-exception-escape)
  if (argc < 5) return 2;
  const auto input = readFile(argv[2]);
  const size_t pieceSize = std::stoul(argv[3]);
  const size_t threads = std::stoul(argv[4]);
  const size_t pieces = (input.size() + pieceSize - 1) / pieceSize;
  const size_t room = ZSTD_compressBound(pieceSize);
  char* frames = allocate(pieces * room);
  char* content = allocate(input.size());
  std::vector<size_t> frameSizes(pieces);

  const auto dictionary = argc > 5 ? readFile(argv[5]) : std::string_view();
  ZSTD_CDict* digest =
      argc > 5 ? ZSTD_createCDict(dictionary.data(), dictionary.size(), kLevel) : nullptr;
  std::vector<ZSTD_CCtx*> encoders(threads);
  std::vector<ZSTD_DCtx*> decoders(threads);
  for (size_t t = 0; t < threads; ++t) {
    encoders[t] = ZSTD_createCCtx_advanced(zmt::kAllocator);
    decoders[t] = ZSTD_createDCtx_advanced(zmt::kAllocator);
    ZSTD_CCtx_setParameter(encoders[t], ZSTD_c_compressionLevel, kLevel);
    ZSTD_CCtx_refCDict(encoders[t], digest);
  }

  const auto compress = [&](size_t t, size_t i) {
    const auto piece = input.substr(i * pieceSize, pieceSize);
    frameSizes[i] =
        checked(ZSTD_compress2(encoders[t], frames + i * room, room, piece.data(), piece.size()));
  };
  const auto decompress = [&](size_t t, size_t i) {
    const size_t size = std::min(pieceSize, input.size() - i * pieceSize);
    checked(ZSTD_decompress_usingDict(decoders[t], content + i * pieceSize, size, frames + i * room,
                                      frameSizes[i], dictionary.data(), dictionary.size()));
  };
  pass(pieces, threads, compress);
  pass(pieces, threads, decompress);
  if (input != std::string_view(content, input.size())) return 1;

  const bool decoding = std::string(argv[1]) == "decompress";
  while (std::getchar() != EOF) {
    if (decoding) {
      pass(pieces, threads, decompress);
    } else {
      pass(pieces, threads, compress);
    }
    std::putchar('.');
    std::fflush(stdout);
  }
}
