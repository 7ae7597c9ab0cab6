import { once } from 'node:events';
import { Transform } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { setImmediate, setTimeout } from 'node:timers/promises';
import { describe, expect, it, vi } from 'vitest';
import * as zstd from 'zstd-mt';
import { KiB, MiB, noise, pieces, sample, text } from '../support/data.mjs';
import { blockSizes, bomb } from '../support/frames.mjs';
import { eventually, expectBytes, failure, through } from '../support/harness.mjs';

const large = text(6 * MiB);

function collected(stream) {
  const chunks = [];
  stream.on('data', (chunk) => chunks.push(chunk));
  return () => Buffer.concat(chunks);
}

/** Waits until `read()` has stopped changing. */
async function atRest(read) {
  for (let last; last !== read(); await setTimeout(100)) last = read();
  return read();
}

describe('createCompressStream', () => {
  it('is a Transform that codes 100 MB on two workers', async () => {
    const input = Buffer.alloc(100e6, large);
    const stream = zstd.createCompressStream({ workers: 2, level: 1 });
    expect(stream).toBeInstanceOf(Transform);
    expectBytes(await zstd.decompress(await through(stream, pieces(input, 64 * KiB))), input);
    expect(stream.progress).toMatchObject({ consumed: input.length, activeWorkers: 0 });
  });

  it.each([{}, { workers: 0 }, { frameSize: MiB }, { params: { rsyncable: true } }])(
    'writes the same bytes however the writes are cut, with %j',
    async (options) => {
      const whole = await through(zstd.createCompressStream(options), [large]);
      for (const size of [777, 64 * KiB, 512 * KiB, MiB + 1]) {
        expectBytes(await through(zstd.createCompressStream(options), pieces(large, size)), whole);
      }
    },
  );

  it.each([0, 2])('ends on no empty block or frame with %i workers', async (workers) => {
    for (const size of [5, 64 * KiB, 128 * KiB, 256 * KiB, 2 * MiB]) {
      const input = noise(2 * size);
      const stream = zstd.createCompressStream({ workers });
      const output = collected(stream);
      for (const half of pieces(input, size)) stream.write(half);
      if (size > 64 * KiB) void stream.endFrame();
      await once(stream.end(), 'end');
      const [info, ...others] = zstd.listFrames(output());
      expect(others).toEqual([]);
      expect(blockSizes(output(), info.headerSize)).not.toContain(0);
      expectBytes(zstd.decompressSync(output()), input);
    }
  });

  it.each(['auto', 0, 2])(
    'gets each flush to a reader at once with workers: %s',
    async (workers) => {
      const stream = zstd.createCompressStream({ workers });
      const received = collected(stream.pipe(zstd.createDecompressStream()));
      let sent = Buffer.alloc(0);
      for (const message of [Buffer.from('hi'), large, Buffer.from('!'), sample]) {
        stream.write(message);
        await stream.flush();
        sent = Buffer.concat([sent, message]);
        expect(stream.progress.consumed).toBe(sent.length);
        await eventually(() => expectBytes(received(), sent));
      }
      stream.destroy();
    },
  );

  it('writes nothing for a flush or endFrame with nothing before it', async () => {
    const stream = zstd.createCompressStream();
    for (let i = 0; i < 100; i++) await Promise.all([stream.flush(), stream.endFrame()]);
    expect(stream.read()).toBeNull();
    stream.write('a');
    await stream.flush();
    expect(stream.read().length).toBeGreaterThan(0);
    for (let i = 0; i < 100; i++) await stream.flush();
    expect(stream.read()).toBeNull();
    stream.destroy();
  });

  it('finishes a flush that is awaited before anything is read', async () => {
    const stream = zstd.createCompressStream({ workers: 0 });
    stream.write(noise(400 * KiB));
    await stream.flush();
    const output = stream.read(stream.readableLength);
    expectBytes(new zstd.Decompressor().decompressSync(output), noise(400 * KiB));
    stream.destroy();
  });

  it('flushes by itself with flushInterval', async () => {
    const stream = zstd.createCompressStream({ flushInterval: 5 });
    const received = collected(stream.pipe(zstd.createDecompressStream()));
    stream.write('one');
    await eventually(() => expectBytes(received(), 'one'));
    stream.write('two');
    await eventually(() => expectBytes(received(), 'onetwo'));
    stream.destroy();
  });

  it('pushes finished jobs with no further write or flush', async () => {
    const stream = zstd.createCompressStream({ workers: 2, params: { jobSize: MiB } });
    const received = collected(stream.pipe(zstd.createDecompressStream()));
    for (const piece of pieces(large.subarray(0, 3 * MiB + 5), 1000)) stream.write(piece);
    await eventually(() => expect(received().length).toBe(3 * MiB));
    stream.destroy();
  });

  it('runs its counters on across frames', async () => {
    const stream = zstd.createCompressStream();
    const [output, events] = [collected(stream), []];
    stream.on('progress', (progress) => events.push(progress));
    stream.write(large);
    await stream.endFrame();
    expectBytes(zstd.decompressSync(output()), large);
    await once(stream.end(sample), 'end');
    expect(zstd.listFrames(output())).toHaveLength(2);
    expect(events.at(-1)).toMatchObject({
      consumed: large.length + sample.length,
      flushed: output().length,
    });
    expect(stream.progress).toEqual(events.at(-1));
  });

  it('emits chunks of exactly chunkSize, to an iterator too', async () => {
    const chunks = await zstd.createCompressStream({ chunkSize: 1000 }).end(sample).toArray();
    expect(new Set(chunks.slice(0, -1).map((chunk) => chunk.length))).toEqual(new Set([1000]));
    expectBytes(zstd.decompressSync(Buffer.concat(chunks)), sample);
  });

  it('stops inside one chunk while nobody reads, and shows it in toFlushNow', async () => {
    const input = noise(64 * MiB);
    const stream = zstd.createCompressStream({ workers: 2 }).end(input);
    await eventually(() => expect(stream.progress.toFlushNow).toBeGreaterThan(0));
    expect(await atRest(() => stream.progress.ingested)).toBeLessThan(32 * MiB);
    expect(stream.readableLength).toBeLessThan(MiB);
    expectBytes(zstd.decompressSync(await buffer(stream)), input);
  });

  it('never ends a frame whose pledge was broken', async () => {
    const stream = zstd.createCompressStream({ pledgedSize: large.length });
    const output = collected(stream);
    await new Promise((resolve) => stream.write(large, resolve));
    const [error] = await once(stream.end('more'), 'error');
    expect(error.code).toBe('ZSTD_SIZE_MISMATCH');
    expect(() => zstd.decompressSync(output())).toThrow(/truncated|empty/);
  });

  it('fails a flush that a destroy overtakes, and settles one after the end', async () => {
    const doomed = zstd.createCompressStream({ level: 19 });
    doomed.write(large);
    const flushed = doomed.flush();
    doomed.destroy();
    await expect(flushed).rejects.toMatchObject({ code: 'ZSTD_STATE' });
    await expect(doomed.flush()).rejects.toMatchObject({ code: 'ZSTD_STATE' });

    const ended = zstd.createCompressStream().end(sample).resume();
    await ended.flush();
    expect(ended.progress.consumed).toBe(sample.length);
  });
});

describe('createDecompressStream', () => {
  it('reads two frames cut at every offset', async () => {
    const parts = [
      zstd.compressSync('first '.repeat(9)),
      zstd.skippableFrame('x'),
      zstd.compressSync('second'),
    ];
    const input = Buffer.concat(parts);
    const cuts = Array.from(input, (_, at) => [input.subarray(0, at), input.subarray(at)]);
    for (const chunks of [...cuts, pieces(input, 1)]) {
      const stream = zstd.createDecompressStream();
      const output = collected(stream);
      for (const chunk of chunks) await setImmediate(stream.write(chunk));
      await once(stream.end(), 'end');
      expectBytes(output(), 'first '.repeat(9) + 'second');
    }
  });

  it('stops inside one chunk while nobody reads', async () => {
    const stream = zstd.createDecompressStream().end(bomb(2 ** 32));
    await eventually(() => expect(stream.readableLength).toBeGreaterThan(0));
    expect(await atRest(() => stream.progress.produced)).toBeLessThan(4 * MiB);
    expect(stream.readableLength).toBeLessThan(MiB);
    stream.destroy();
  });

  it('emits all that precedes the damage', async () => {
    const stream = zstd.createDecompressStream();
    const output = collected(stream);
    stream.end(Buffer.concat([zstd.compressSync(large, { frameSize: MiB }), Buffer.from('junk')]));
    expect((await once(stream, 'error'))[0].code).toBe('ZSTD_NOT_ZSTD');
    expectBytes(output(), large);
  });

  it('refuses a stated size over the limit from the header alone', async () => {
    const stream = zstd.createDecompressStream({ maxOutputSize: 1000 });
    stream.write(zstd.compressSync(sample).subarray(0, 18));
    expect((await once(stream, 'error'))[0].code).toBe('ZSTD_OUTPUT_LIMIT');
  });
});

describe('the WHATWG streams', () => {
  it('chain, and take any input', async () => {
    const output = ReadableStream.from([
      'a',
      Uint8Array.of(98).buffer,
      new DataView(Uint8Array.of(99).buffer),
    ])
      .pipeThrough(new zstd.ZstdCompressionStream())
      .pipeThrough(new zstd.ZstdDecompressionStream());
    expectBytes(await buffer(output), 'abc');
  });

  it('hold back while nobody reads, and fail the writer on cancel', async () => {
    let produced = 0;
    const { readable, writable } = new zstd.ZstdDecompressionStream({
      onProgress: (p) => ({ produced } = p),
    });
    const writer = writable.getWriter();
    await writer.write(bomb(2 ** 32));
    expect(await atRest(() => produced)).toBeLessThan(4 * MiB);
    await readable.cancel(new Error('enough'));
    await expect(writer.closed).rejects.toThrow('enough');
  });

  it('fail the reader on abort, even behind a blocked write', async () => {
    const { readable, writable } = new zstd.ZstdCompressionStream({ workers: 0 });
    const writer = writable.getWriter();
    const written = failure(() => writer.write(noise(16 * MiB)));
    await setImmediate();
    await writer.abort(new Error('enough')).catch(() => {});
    await written;
    await expect(buffer(readable)).rejects.toThrow('enough');
  });

  it('fail both sides on a chunk of the wrong type', async () => {
    const { readable, writable } = new zstd.ZstdCompressionStream();
    await expect(writable.getWriter().write(5)).rejects.toThrow(TypeError);
    await expect(buffer(readable)).rejects.toThrow(TypeError);
  });
});

it('a WHATWG stream that is cancelled with no reason cancels its source', async () => {
  const cancel = vi.fn();
  await new ReadableStream({ cancel }).pipeThrough(new zstd.ZstdCompressionStream()).cancel();
  await eventually(() => expect(cancel).toHaveBeenCalled());
});

it('closing a WHATWG stream fails both sides', async () => {
  const stream = new zstd.ZstdDecompressionStream();
  const sides = [stream.readable.getReader().closed, stream.writable.getWriter().closed];
  stream.close();
  const outcomes = await Promise.allSettled(sides);
  expect(outcomes.map(({ reason }) => reason.code)).toEqual(['ZSTD_STATE', 'ZSTD_STATE']);
});

it.each([1000, 2 * MiB])('endFrame inside a pledge of %i bytes is refused', async (pledgedSize) => {
  const stream = zstd.createCompressStream({ pledgedSize }).on('error', () => {});
  stream.resume().write(text(pledgedSize / 2));
  expect((await failure(() => stream.endFrame())).message).toContain('endFrame');
});

it('an aborted signal fails a stream with a prefix as it does any other', async () => {
  const stream = zstd.createCompressStream({ prefix: sample, signal: AbortSignal.abort() });
  expect((await once(stream, 'error'))[0].name).toBe('AbortError');
});

it.each(['flush', 'endFrame'])('%s calls back once its output can be read', async (method) => {
  const stream = zstd.createCompressStream().on('error', () => {});
  const output = collected(stream);
  stream.write('hello');
  expect(await new Promise((resolve) => stream[method](resolve))).toBeUndefined();
  expectBytes(new zstd.Decompressor().decompressSync(output()), 'hello');
  stream.close();
  expect((await new Promise((resolve) => stream[method](resolve))).code).toBe('ZSTD_STATE');
});
