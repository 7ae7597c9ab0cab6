#pragma once

// The two loops over a block's matches. Compiled once for each processor: see cpu/loops.h.
namespace zmt::encode::ZMT_CPU {

// The value by which the format names `distance`. `repeats` moves on to what follows it.
ZMT_INLINE uint32_t offsetValue(uint32_t run, uint32_t distance, Repeats& repeats) {
  // Straight after a match its own distance cannot come again, so the codes shift by one.
  const uint32_t shift = run == 0;
  const uint32_t latest = repeats[0] & (shift - 1);
  uint32_t value = ifSame(distance, repeats[2], 3 - shift, distance + 3);
  value = ifSame(distance, repeats[1], 2 - shift, value);
  value = ifSame(distance, latest, 1, value);
  repeats[2] =
      ifSame(distance, latest, repeats[2], ifSame(distance, repeats[1], repeats[2], repeats[1]));
  repeats[1] = ifSame(distance, latest, repeats[1], repeats[0]);
  repeats[0] = distance;
  return value;
}

inline void countLiterals(const uint8_t* literal, size_t size, uint32_t* counts) {
  const uint8_t* const end = literal + size;
  if (size >= 1 * KiB) {
    // Four tables, so that a byte which repeats does not wait for its own count.
    std::array<std::array<uint32_t, 256>, 3> more{};
    for (; end - literal >= 4; literal += 4) {
      ++counts[literal[0]], ++more[0][literal[1]], ++more[1][literal[2]], ++more[2][literal[3]];
    }
    for (size_t i = 0; i < 256; ++i) counts[i] += more[0][i] + more[1][i] + more[2][i];
  }
  for (; literal < end; ++literal) ++counts[*literal];
}

// Turns the matches into sequences where they lie, and counts their symbols.
ZMT_INLINE void codeMatches(Match* match, size_t count, Repeats& repeats, Counts& counts) {
  Match* const end = match + count;
  for (match += codeInLanes(match, count, repeats, counts); match < end; ++match) {
    const auto [run, length, distance] = *match;
    const uint32_t excess = length - kMinMatch;
    const Code ofRun = runCode(run);
    const Code ofLength = lengthCode(excess);
    const uint32_t value = offsetValue(run, distance, repeats);
    const uint32_t offset = highBit(value);
    const uint64_t extra = lowBits(excess, ofLength.bits) | lowBits(value, offset) << ofLength.bits;
    new (match) Sequence{lowBits(run, ofRun.bits) | extra << ofRun.bits, ofRun.symbol,
                         static_cast<uint8_t>(offset), ofLength.symbol,
                         static_cast<uint8_t>(ofRun.bits + ofLength.bits + offset)};
    ++counts.runs[ofRun.symbol], ++counts.offsets[offset], ++counts.lengths[ofLength.symbol];
  }
}

// Gathers a stretch's literals, codes its matches, and counts the symbols of both.
inline void prepare(const Parse& parse, size_t least, Stretch& stretch) {
  const uint8_t* at = parse.content;
  const Match* match = parse.matches;
  uint8_t* literal = parse.literals;
  const auto take = [&](auto isNearEnd) ZMT_INLINE_LAMBDA {
    const size_t run = match->run;
    const size_t length = match++->length;
    if (isNearEnd || ZMT_RARELY(run > 32)) {
      std::memcpy(literal, at, run);
    } else {
      copy32(literal, at);
    }
    literal += run;
    at += run + length;
  };
  const uint8_t* const stop = parse.content + std::min(least, parse.matched);
  const uint8_t* const wideStop = parse.content + (parse.size > 32 ? parse.size - 32 : 0);
  const uint8_t* const firstStop = std::min(stop, wideStop);
  while (at < firstStop) take(std::false_type{});
  while (at < stop) take(std::true_type{});
  if (at == parse.content + parse.matched) {
    std::memcpy(literal, at, parse.size - parse.matched);
    literal += parse.size - parse.matched;
    at = parse.content + parse.size;
  }

  stretch.sequences = static_cast<uint32_t>(match - parse.matches);
  stretch.literals = static_cast<uint32_t>(literal - parse.literals);
  stretch.size = static_cast<uint32_t>(at - parse.content);
  stretch.counts = {};
  Repeats repeats = stretch.repeats;
  codeMatches(parse.matches, stretch.sequences, repeats, stretch.counts);
  stretch.repeats = repeats;
  countLiterals(parse.literals, stretch.literals, stretch.counts.literals.data());
}

// Writes the last sequence first, as the decoder reads backwards. False if they do not fit.
inline bool writeSequences(const Sequence* first, size_t count, const SequenceTables& coders,
                           Output& out) {
  // The most that one sequence, or the states at the end, can store past the position.
  constexpr size_t kReach = 24;
  if (out.left() < kReach) return false;
  uint8_t* at = out.here();
  const uint8_t* const limit = out.data + out.size - kReach;

  struct Coder {
    Coder(const FSE_CTable* table, uint32_t symbol) {
      FSE_CState_t start;
      FSE_initCState2(&start, table, symbol);
      state = static_cast<uint32_t>(start.value);
      log = start.stateLog;
      states = static_cast<const uint16_t*>(start.stateTable);
      moves = static_cast<const FSE_symbolCompressionTransform*>(start.symbolTT);
    }
    uint64_t state;
    uint32_t log;
    const uint16_t* states;
    const FSE_symbolCompressionTransform* moves;
  };
  const Sequence* sequence = first + count - 1;
  Coder run(coders.tables[0], sequence->run);
  Coder offset(coders.tables[1], sequence->offset);
  Coder length(coders.tables[2], sequence->length);

  uint64_t bits = sequence->extra;
  uint64_t used = sequence->extraBits;
  const auto put = [&](uint64_t value, uint64_t size) ZMT_INLINE_LAMBDA {
    bits |= lowBits(value, size) << used;
    used += size;
  };
  const auto flush = [&]() ZMT_INLINE_LAMBDA {
    MEM_writeLE64(at, bits);
    at += used >> 3;
    bits >>= used & 56;
    used &= 7;
  };
  const auto step = [&](Coder& coder, size_t symbol) ZMT_INLINE_LAMBDA {
    const uint64_t size =
        static_cast<uint32_t>(coder.state + coder.moves[symbol].deltaNbBits) >> 16;
    put(coder.state, size);
    coder.state =
        coder.states[ptrdiff_t{coder.moves[symbol].deltaFindState} + (coder.state >> size)];
  };
  for (flush(); sequence != first && at <= limit; flush()) {
    --sequence;
    step(offset, sequence->offset);
    step(length, sequence->length);
    step(run, sequence->run);
    // The extra bits are at most 56, since a run and a match share one block.
    if (ZMT_RARELY(used + sequence->extraBits > 63)) flush();
    bits |= sequence->extra << used;
    used += sequence->extraBits;
  }
  if (at > limit) return false;
  put(length.state, length.log);
  put(offset.state, offset.log);
  put(run.state, run.log);
  put(1, 1);
  flush();
  out.pos = static_cast<size_t>(at - out.data) + (used > 0);
  return true;
}

}  // namespace zmt::encode::ZMT_CPU
