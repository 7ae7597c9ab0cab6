// The memory of frames that are decoded ahead of their turn.
import { describe, expect, it } from 'vitest';
import { inChild, scratchFolder } from '../support/harness.mjs';

describe('frames that are decoded ahead', () => {
  it('have windows that count against the budget', async () => {
    const addedMiB = await inChild(
      async (zstd, { MiB }, [source, target]) => {
        const fs = require('node:fs');
        const { bomb } = require('./test/support/frames.mjs');
        fs.writeFileSync(source, Buffer.concat(Array(32).fill(bomb(8 * MiB, { windowLog: 27 }))));
        const before = process.memoryUsage.rss();
        await zstd.decompressFile(source, target, { overwrite: true });
        return (1024 * process.resourceUsage().maxRSS - before) / MiB;
      },
      {
        argument: [scratchFolder()('in'), '/dev/null'],
        env: { ZSTD_MT_THREADS: '32', ZSTD_MT_MEMORY: '24M' },
      },
    );
    // The budget, and what one worker needs.
    expect(addedMiB).toBeLessThan(24 + 40);
  });

  it('do not each get a window of their own when they are tiny', async () => {
    const faults = await inChild(
      async (zstd) => {
        const { buffer } = require('node:stream/consumers');
        const { frame } = require('./test/support/frames.mjs');
        // A last, compressed block with one literal and no sequences.
        const tiny = frame([Buffer.of((3 << 3) | 5, 0, 0, 1 << 3, 7, 0)], { windowLog: 30 });
        const input = Buffer.alloc(60_000 * tiny.length, tiny);
        const count = async (workers) => {
          const before = process.resourceUsage().minorPageFault;
          const stream = zstd.createDecompressStream({ maxWindowLog: 30, workers });
          if (!(await buffer(stream.end(input))).equals(Buffer.alloc(60_000, 7))) process.exit(1);
          return process.resourceUsage().minorPageFault - before;
        };
        return { alone: await count(1), usual: await count('auto') };
      },
      { env: { ZSTD_MT_THREADS: '4' } },
    );
    // Each new window costs at least one.
    expect(faults.usual).toBeLessThan(faults.alone + 5000);
  });
});

it.each(['decompress', 'decompressSync'])(
  '%s goes on as one worker would when there is memory for only one window',
  async (name) => {
    const seen = await inChild(
      async (zstd, { MiB }, name) => {
        const fs = require('node:fs');
        const { execFileSync } = require('node:child_process');
        const { bomb, frame, rawBlock } = require('./test/support/frames.mjs');
        const part = (i) => [bomb(8 * MiB, { windowLog: 31 }), frame([rawBlock([i])])];
        const marks = [1, 2, 3, 4, 5, 6, 7, 8];
        const input = Buffer.concat(marks.flatMap(part));
        const content = Buffer.concat(marks.flatMap((i) => [Buffer.alloc(8 * MiB), Buffer.of(i)]));
        const used = /VmSize:\s+(\d+)/.exec(fs.readFileSync('/proc/self/status', 'utf8'))[1] * 1024;
        const leave = (bytes) =>
          execFileSync('prlimit', [`--pid=${process.pid}`, `--as=${used + bytes}:`]);
        const verdict = async () => {
          try {
            return (await zstd[name](input)).equals(content);
          } catch (error) {
            return error.code;
          }
        };
        leave(1024 * MiB);
        const withNone = await verdict();
        leave(3500 * MiB);
        return { withNone, withOne: [await verdict(), await verdict(), await verdict()] };
      },
      {
        argument: name,
        env: { ZSTD_MT_THREADS: '8', ZSTD_MT_MEMORY: '64G', MALLOC_ARENA_MAX: '1' },
      },
    );
    expect(seen).toEqual({ withNone: 'ZSTD_MEMORY', withOne: [true, true, true] });
  },
);
