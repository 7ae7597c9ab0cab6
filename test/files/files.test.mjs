import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import fsp from 'node:fs/promises';
import { pathToFileURL } from 'node:url';
import { describe, expect, it, onTestFinished } from 'vitest';
import * as zstd from 'zstd-mt';
import { MiB, sample, text } from '../support/data.mjs';
import { expectBytes, failure, inChild, scratchFolder } from '../support/harness.mjs';

const large = text(12 * MiB);

function folderWith(files) {
  const at = scratchFolder();
  for (const [name, content] of Object.entries(files)) fs.writeFileSync(at(name), content);
  return at;
}

describe('compressFile and decompressFile', () => {
  it('count their bytes, state the size, and write what compress does', async () => {
    const at = folderWith({ in: large });
    const { bytesRead, bytesWritten } = await zstd.compressFile(pathToFileURL(at('in')), at('z'));
    expectBytes(fs.readFileSync(at('z')), await zstd.compress(large));
    expect([bytesRead, bytesWritten]).toEqual([large.length, fs.statSync(at('z')).size]);
    expect(await zstd.decompressFile(at('z'), at('out'))).toEqual({
      bytesRead: bytesWritten,
      bytesWritten: bytesRead,
    });
    expect(fs.readdirSync(at())).toEqual(['in', 'out', 'z']);
  });

  it('refuse an existing target unless told, and the source always', async () => {
    const at = folderWith({ in: sample, out: 'old' });
    await expect(zstd.compressFile(at('in'), at('out'))).rejects.toMatchObject({ code: 'EEXIST' });
    expectBytes(fs.readFileSync(at('out')), 'old');
    await zstd.compressFile(at('in'), at('out'), { overwrite: true });
    expectBytes(zstd.decompressSync(fs.readFileSync(at('out'))), sample);
    await expect(zstd.compressFile(at('in'), at('in'), { overwrite: true })).rejects.toThrow(
      RangeError,
    );
  });

  it('refuse a target that appears meanwhile', async () => {
    const at = folderWith({ in: sample });
    const onProgress = () => fs.writeFileSync(at('out'), 'rival');
    await expect(zstd.compressFile(at('in'), at('out'), { onProgress })).rejects.toMatchObject({
      code: 'EEXIST',
    });
    expectBytes(fs.readFileSync(at('out')), 'rival');
    expect(fs.readdirSync(at())).toEqual(['in', 'out']);
  });

  it('leave the old target, and nothing else, after damage or an abort', async () => {
    const at = folderWith({ cut: zstd.compressSync(large).subarray(0, -9), in: large, out: 'old' });
    await expect(zstd.decompressFile(at('cut'), at('out'), { overwrite: true })).rejects.toThrow(
      /truncated/,
    );
    const controller = new AbortController();
    const options = {
      signal: controller.signal,
      onProgress: (p) => p.flushed > 0 && controller.abort(),
    };
    await expect(zstd.compressFile(at('in'), at('new'), options)).rejects.toMatchObject({
      name: 'AbortError',
    });
    expect(fs.readdirSync(at())).toEqual(['cut', 'in', 'out']);
    expectBytes(fs.readFileSync(at('out')), 'old');
  });

  it('leave nothing after process.exit', async () => {
    const at = folderWith({ in: large });
    await inChild(
      (zstd, _, folder) =>
        zstd.compressFile(`${folder}/in`, `${folder}/out`, {
          onProgress: (p) => p.flushed > 0 && process.exit(),
        }),
      { argument: at() },
    );
    expect(fs.readdirSync(at())).toEqual(['in']);
  });

  it("give Node's own errors, about the user's paths", async () => {
    const at = folderWith({ in: sample });
    await expect(zstd.compressFile(at('no'), at('out'))).rejects.toMatchObject({
      code: 'ENOENT',
      path: at('no'),
    });
    await expect(zstd.compressFile(at('in'), at('a/b'))).rejects.toMatchObject({
      code: 'ENOENT',
      path: at('a/b'),
    });
    expect(fs.readdirSync(at())).toEqual(['in']);
  });

  it('notice a source that changes size', async () => {
    const at = folderWith({ in: large });
    const onProgress = () => fs.truncateSync(at('in'), 5 * MiB);
    const error = await failure(() => zstd.compressFile(at('in'), at('out'), { onProgress }));
    expect(error).toMatchObject({
      code: 'ZSTD_SIZE_MISMATCH',
      message: expect.stringContaining('changed size'),
    });
  });

  it.runIf(process.platform === 'linux')(
    'handle modes, /proc and a full disk on Linux',
    async () => {
      const at = folderWith({ in: sample });
      fs.chmodSync(at('in'), 0o600);
      await zstd.compressFile(at('in'), at('private'));
      expect(fs.statSync(at('private')).mode & 0o777).toBe(0o600);
      await zstd.compressFile('/proc/version', at('proc'));
      expectBytes(
        zstd.decompressSync(fs.readFileSync(at('proc'))),
        fs.readFileSync('/proc/version'),
      );
      await expect(
        zstd.compressFile(at('in'), '/dev/full', { overwrite: true }),
      ).rejects.toMatchObject({ code: 'ENOSPC' });
    },
  );
});

describe('open', () => {
  async function write(path, mode, ...inputs) {
    const file = await zstd.open(path, mode);
    await Promise.all([...inputs.map((input) => file.write(input)), file.close()]);
  }

  it('replaces, appends a frame, and refuses to replace', async () => {
    const path = folderWith({ z: 'old' })('z');
    await write(path, 'w', 'a', large, 'b');
    await write(path, 'a');
    await write(path, 'a', 'c');
    await expect(zstd.open(path, 'x')).rejects.toMatchObject({ code: 'EEXIST' });
    await expect(zstd.open(path, 'w', { level: 99 })).rejects.toThrow(RangeError);
    await expect(zstd.open(path, 'rw')).rejects.toThrow(RangeError);
    expect(zstd.listFrames(fs.readFileSync(path))).toHaveLength(2);
    expectBytes(zstd.decompressSync(fs.readFileSync(path)), `a${large}bc`);
  });

  it('makes what was written readable on flush', async () => {
    const path = scratchFolder()('z');
    const file = await zstd.open(path, 'x');
    expect(await file.write('héllo')).toBe(6);
    await file.flush();
    expectBytes(new zstd.Decompressor().decompressSync(fs.readFileSync(path)), 'héllo');
    expect(file.position).toBe(6);
    await expect(file.read()).rejects.toMatchObject({ code: 'ZSTD_STATE' });
    await file.close();
    await expect(file.write('x')).rejects.toMatchObject({ code: 'ZSTD_STATE' });
  });

  it.each([{}, { seekable: true, frameSize: 100_000 }])(
    'reads and seeks in a file written with %j',
    async (options) => {
      const file = await zstd.open(folderWith({ z: zstd.compressSync(large, options) })('z'));
      for (const position of [0, 7 * MiB, 99_999, 100_001, large.length - 10, 3]) {
        await file.seek(position);
        const [first, second] = await Promise.all([file.read(5), file.read(300_000)]);
        expectBytes(Buffer.concat([first, second]), large.subarray(position, position + 300_005));
        expect(file.position).toBe(Math.min(position + 300_005, large.length));
      }
      expectBytes(await file.read(), large.subarray(300_008));
      expect(await file.seek(2 ** 40)).toBe(large.length);
      expectBytes(await file.read(1), '');
      await expect(file.write('x')).rejects.toMatchObject({ code: 'ZSTD_STATE' });
      await file.close();
    },
  );

  it('jumps over damage with a seek table, and walks archives that were concatenated', async () => {
    const archive = zstd.compressSync(large, { seekable: true, frameSize: MiB });
    const at = folderWith({
      damaged: Buffer.from(archive).fill(0, 100, 200),
      twice: Buffer.concat([archive, archive]),
    });
    for (const [name, position] of [
      ['damaged', 5 * MiB],
      ['twice', 17 * MiB],
    ]) {
      const file = await zstd.open(at(name));
      await file.seek(position);
      expectBytes(await file.read(50), large.subarray(5 * MiB, 5 * MiB + 50));
      await file.close();
    }
  });

  it('keeps failing after damage, rather than seeming to end', async () => {
    const file = await zstd.open(folderWith({ z: zstd.compressSync(large).subarray(0, -99) })('z'));
    expectBytes(await file.read(11 * MiB), large.subarray(0, 11 * MiB));
    for (let i = 0; i < 2; i++)
      await expect(file.read()).rejects.toMatchObject({ code: 'ZSTD_TRUNCATED' });
    await file.close();
  });

  it('leaves a lent FileHandle open', async () => {
    const handle = await fsp.open(scratchFolder()('z'), 'w+');
    await write(handle, 'w', 'one');
    await write(handle, 'a', 'two');
    const file = await zstd.open(handle);
    expectBytes(await file.read(), 'onetwo');
    await file[Symbol.asyncDispose]();
    expect((await handle.stat()).size).toBeGreaterThan(0);
    await handle.close();
  });

  it.runIf(process.platform === 'linux')('closes a file that it opened, on Linux', async () => {
    const path = folderWith({ z: zstd.compressSync(large) })('z');
    const isOpen = () =>
      fs
        .readdirSync('/proc/self/fd')
        .some(
          (fd) =>
            fs.statSync(`/proc/self/fd/${fd}`, { throwIfNoEntry: false })?.ino ===
            fs.statSync(path).ino,
        );
    const file = await zstd.open(path);
    await file.read(1);
    expect(isOpen()).toBe(true);
    await file.close();
    expect(isOpen()).toBe(false);
  });
});

it('a path that is not UTF-8 names the same file as it does for fs', async () => {
  const at = folderWith({ in: sample });
  const [packed, unpacked] = ['z', 'out'].map((name) => Buffer.from(at(`${name}\xe9`), 'latin1'));
  await zstd.compressFile(at('in'), packed);
  await zstd.compressFile(at('in'), packed, { overwrite: true });
  await zstd.decompressFile(packed, unpacked);
  expectBytes(fs.readFileSync(unpacked), sample);
  expect(fs.readdirSync(at())).toHaveLength(3);
});

it('a failure or a close does not wait for the writer of a pipe', async () => {
  const at = scratchFolder();
  execFileSync('mkfifo', [at('bad'), at('good')]);
  const [bad, good] = ['bad', 'good'].map((name) => fs.openSync(at(name), 'r+'));
  onTestFinished(() => [bad, good].forEach((fd) => fs.closeSync(fd)));

  fs.writeSync(bad, 'no frame starts here');
  const error = await failure(() => zstd.decompressFile(at('bad'), at('out')));
  expect(error.code).toBe('ZSTD_NOT_ZSTD');

  fs.writeSync(good, zstd.compressSync('hello'));
  const file = await zstd.open(at('good'));
  expect(String(await file.read(5))).toBe('hello');
  await file.close();
});

it('long reads of several files finish under a budget that makes streams wait', async () => {
  const path = scratchFolder()('text.zst');
  fs.writeFileSync(path, zstd.compressSync(text(4 * MiB)));
  async function lengths(zstd, { MiB }, path) {
    const files = await Promise.all([0, 1, 2].map(() => zstd.open(path, 'r')));
    const parts = await Promise.all(files.map((file) => file.read(3 * MiB)));
    await Promise.all(files.map((file) => file.close()));
    return parts.map(({ length }) => length / MiB);
  }
  const env = { ZSTD_MT_MEMORY: '32M' };
  expect(await inChild(lengths, { argument: path, env })).toEqual([3, 3, 3]);
});
