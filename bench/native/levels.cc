// Races our encoder against libzstd's one-call function on one core, and has libzstd decode both.
// Usage: levels LEVEL PIECE MOST ROUNDS FILE...
// It takes up to MOST bytes of each file, as evenly spaced pieces that each make a frame, and
// prints a line of JSON for each file. The times are the least of the rounds, in seconds of CPU.
#include <zstd.h>

#include <algorithm>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <ctime>
#include <fstream>
#include <vector>

#include "base/pages.h"
#include "batch/batch.h"

namespace {

// With the engine's huge pages, which libzstd's context gets too.
uint8_t* allocate(size_t size) {
  return static_cast<uint8_t*>(std::memset(zmt::kAllocator.customAlloc(nullptr, size), 0, size));
}

template <typename Work>
void keepLeast(double& least, Work work) {
  const auto now = [] {
    timespec time{};
    clock_gettime(CLOCK_THREAD_CPUTIME_ID, &time);
    return static_cast<double>(time.tv_sec) + 1e-9 * static_cast<double>(time.tv_nsec);
  };
  const double start = now();
  work();
  // In a virtual machine this clock now and then stands still.
  if (const double spent = now() - start; spent > 1e-6) least = std::min(least, spent);
}

size_t readPieces(const char* name, size_t piece, size_t most, uint8_t* into) {
  std::ifstream file(name, std::ios::binary | std::ios::ate);
  if (!file) std::perror(name), std::exit(1);
  const auto all = static_cast<size_t>(file.tellg());
  const size_t size = std::min(piece, all);
  const size_t count = std::min(most, all) / size;
  for (size_t i = 0; i < count; ++i) {
    file.seekg(i * (all / count)).read(reinterpret_cast<char*>(into + i * size), size);
  }
  return count * size;
}

struct Side {
  uint8_t* frames;
  size_t bytes = 0;
  double compressing = 1e9;
  double decoding = 1e9;
};

}  // namespace

int main(int count, char** arguments) {
  if (count < 6) return 2;
  const int level = std::atoi(arguments[1]);
  const size_t piece = std::strtoull(arguments[2], nullptr, 10);
  const size_t most = std::strtoull(arguments[3], nullptr, 10);
  const int rounds = std::atoi(arguments[4]);
  const size_t room = ZSTD_compressBound(piece);
  uint8_t* const input = allocate(most);
  uint8_t* const decoded = allocate(most);
  uint8_t* const outputs[] = {allocate(most / piece * room), allocate(most / piece * room)};

  const zmt::Recipe recipe{{ZSTD_c_compressionLevel, level}, {}};
  const zmt::StopFlag never{false};
  zmt::ItemEncoder ours(recipe);
  ZSTD_CCtx* const theirs = ZSTD_createCCtx_advanced(zmt::kAllocator);
  ZSTD_DCtx* const judge = ZSTD_createDCtx();
  // Each side gets its memory before it is timed.
  ours.code({input, piece}, {outputs[0], room}, never);
  ZSTD_compressCCtx(theirs, outputs[1], room, input, piece, level);

  for (int file = 5; file < count; ++file) {
    const size_t size = readPieces(arguments[file], piece, most, input);
    Side sides[] = {{outputs[0]}, {outputs[1]}};
    for (int turn = 0; turn < 2 * rounds; ++turn) {
      Side& side = sides[turn % 2];
      keepLeast(side.compressing, [&] {
        side.bytes = 0;
        for (size_t at = 0; at < size; at += piece) {
          const size_t length = std::min(piece, size);
          uint8_t* const out = side.frames + side.bytes;
          side.bytes += &side == sides
                            ? ours.code({input + at, length}, {out, room}, never)
                            : ZSTD_compressCCtx(theirs, out, room, input + at, length, level);
        }
      });
    }
    for (int turn = 0; turn < 2 * std::max(rounds, 3); ++turn) {
      Side& side = sides[turn % 2];
      size_t result = 0;
      std::memset(decoded, 0, size);
      keepLeast(side.decoding, [&] {
        result = ZSTD_decompressDCtx(judge, decoded, most, side.frames, side.bytes);
      });
      if (result != size || std::memcmp(decoded, input, size) != 0) {
        return std::fprintf(stderr, "%s did not come back at level %d\n", arguments[file], level),
               1;
      }
    }
    std::printf("{\"size\":%zu", size);
    for (const Side& side : sides) {
      std::printf(",\"%s\":{\"bytes\":%zu,\"compressing\":%g,\"decoding\":%g}",
                  &side == sides ? "ours" : "libzstd", side.bytes, side.compressing, side.decoding);
    }
    std::puts("}");
  }
}
