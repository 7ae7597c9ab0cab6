#pragma once

#include <thread>

#include "../check.h"
#include "encode/choice.h"
#include "encode/encoder.h"
#include "fenced.h"
#include "script.h"

// Compresses a script in several ways, which must all give the same frame, and has libzstd judge
// it.
namespace own {

using zmt::encode::FrameWriter;
using zmt::encode::Loops;

inline const zmt::StopFlag kNever{false};

inline zmt::Recipe recipeOf(const Script& script, int workers) {
  return {{ZSTD_c_compressionLevel, script.level, ZSTD_c_windowLog, script.windowLog,
           ZSTD_c_checksumFlag, script.hasChecksum, ZSTD_c_nbWorkers, workers, ZSTD_c_jobSize,
           512 << 10, ZSTD_c_overlapLog, 9},
          {}};
}

inline uint64_t sizeOf(const Script& script) {
  return script.isSized ? script.content.size() : ZSTD_CONTENTSIZE_UNKNOWN;
}

// The encoder can take smaller windows than it is given by the rule, so those are tried too.
inline zmt::encode::Frame frameOf(const Script& script) {
  const zmt::Recipe recipe{
      {ZSTD_c_compressionLevel, script.level, ZSTD_c_checksumFlag, script.hasChecksum}, {}};
  zmt::encode::Frame frame = zmt::ownFrame(recipe, sizeOf(script)).value_or(zmt::encode::Frame{});
  check(frame.windowLog != 0, "our encoder takes the frame");
  if (script.windowLog != 0) frame.windowLog = script.windowLog;
  return frame;
}

// libzstd lets a match reach past the window if it happens to have the bytes. Other decoders do
// not.
inline uint32_t window = 0;
inline Loops strictLoops() {
  Loops loops = zmt::encode::plainLoops();
  loops.sequences.prepare = [](const auto& parse, size_t least, auto& stretch) {
    const zmt::encode::Match* match = parse.matches;
    for (size_t at = 0; at < std::min(least, parse.matched); ++match) {
      check(match->distance - 1 < window, "a match stays within the window");
      at += match->run + match->length;
    }
    zmt::encode::plainLoops().sequences.prepare(parse, least, stretch);
  };
  return loops;
}

// Gives `coder` the content in pieces of sizes that `dice` chooses, and flushes as the script says.
template <typename Step, typename AtMark>
Bytes feed(const Script& script, Dice dice, Step step, AtMark atMark) {
  Bytes frame;
  const uint32_t most = 1U << (8 + dice.roll(12));
  size_t at = 0;
  size_t flushed = 0;
  const auto writeTo = [&](size_t end, ZSTD_EndDirective directive) {
    do {
      const size_t size = std::min<size_t>(end - at, 1 + dice.roll(most) + (end - at) / 16);
      const Bytes piece(script.content.begin() + at, script.content.begin() + at + size);
      zmt::Input input{piece.data(), size};
      at += size;
      const auto then = at == end ? directive : ZSTD_e_continue;
      const size_t room =
          ZSTD_compressBound(std::min<size_t>(at - flushed, size + ZSTD_BLOCKSIZE_MAX));
      for (bool done = false; !done;) {
        const std::unique_ptr<uint8_t[]> out(new uint8_t[room + ZSTD_FRAMEHEADERSIZE_MAX]);
        zmt::Output output{out.get(), room + ZSTD_FRAMEHEADERSIZE_MAX};
        const auto result = step(input, output, then);
        check(!result.failure, "a step succeeds");
        frame.insert(frame.end(), output.data, output.here());
        done = then == ZSTD_e_continue ? input.left() == 0 : result.done;
        if (!done) check(script.way == Script::Way::Jobs, "a step with room does it all");
        if (!done) std::this_thread::sleep_for(std::chrono::microseconds(100));
      }
    } while (at < end);
    flushed = at;
  };
  for (const Script::Mark& mark : script.flushes) {
    if (mark.at > at) writeTo(mark.at, ZSTD_e_flush);
    atMark(mark);
  }
  writeTo(script.content.size(), ZSTD_e_end);
  return frame;
}

inline Bytes writeAlone(const Script& script, FrameWriter& writer, uint64_t seed) {
  const zmt::encode::Frame frame = frameOf(script);
  window = frame.window();
  writer.begin(frame);
  if (script.way == Script::Way::Serial) {
    return feed(
        script, {seed},
        [&](auto& in, auto& out, auto then) { return writer.write(in, out, then, kNever); },
        [&](const Script::Mark& mark) { mark.rests ? writer.rest() : void(); });
  }
  const Fenced content(script.content.data(), script.content.size(), seed % 2 == 0);
  const Fenced room(ZSTD_compressBound(content.size), seed % 2 == 0);
  zmt::Input input{content.data, content.size};
  zmt::Output output{room.data, room.size};
  check(writer.writeWhole(input, output, kNever).done, "a whole frame fits in its bound");
  return {output.data, output.here()};
}

inline Bytes writeInJobs(const Script& script, int workers) {
  const zmt::Recipe recipe = recipeOf(script, workers);
  zmt::Encoder encoder(recipe, {sizeOf(script)});
  return feed(
      script, {static_cast<uint64_t>(workers)},
      [&](auto& in, auto& out, auto then) { return encoder.step(in, out, then, kNever); },
      [&](const Script::Mark& mark) {
        if (mark.level != 0) encoder.setLevel(mark.level, {});
        if (mark.rests) encoder.keepSpares(0);
      });
}

// A new context that decodes as a stream, and so has only the window that the frame states.
inline bool decodesTo(const Bytes& frame, const Bytes& content) {
  const std::unique_ptr<ZSTD_DCtx, decltype(&ZSTD_freeDCtx)> judge(ZSTD_createDCtx(),
                                                                   ZSTD_freeDCtx);
  Bytes decoded(content.size() + 1);
  ZSTD_outBuffer out{decoded.data(), decoded.size(), 0};
  ZSTD_inBuffer in{frame.data(), frame.size() - 1, 0};
  if (ZSTD_isError(ZSTD_decompressStream(judge.get(), &out, &in))) return false;
  in.size = frame.size();
  return ZSTD_decompressStream(judge.get(), &out, &in) == 0 && in.pos == in.size &&
         out.pos == content.size() && std::equal(content.begin(), content.end(), decoded.begin());
}

// Gives the frame. `reused` has written other frames before.
inline Bytes trial(const Script& script, FrameWriter& reused) {
  Bytes frame;
  if (script.way == Script::Way::Jobs) {
    frame = writeInJobs(script, 1);
    check(frame == writeInJobs(script, 3), "the bytes do not depend on the workers or the writes");
  } else {
    static const Loops strict = strictLoops();
    FrameWriter fresh(strict);
    frame = writeAlone(script, reused, 0);
    check(frame == writeAlone(script, fresh, 1),
          "the bytes do not depend on the processor, the writes or the frames before");
  }
  check(decodesTo(frame, script.content), "libzstd decodes the frame to its content");
  return frame;
}

}  // namespace own
