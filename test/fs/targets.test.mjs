import fs from 'node:fs';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { compressFile, compressSync, decompressSync, open } from 'zstd-mt';
import { MiB, sample, text } from '../support/data.mjs';
import { expectBytes, inChild, scratchFolder } from '../support/harness.mjs';

function folderWithSource(content = sample) {
  const at = scratchFolder();
  fs.writeFileSync(at('in'), content);
  return at;
}

function replaceCall(name, call) {
  const spy = vi.spyOn(fs, name).mockImplementation(call);
  onTestFinished(() => spy.mockRestore());
}

const failing =
  (code) =>
  (...args) =>
    args.at(-1)(Object.assign(new Error(code), { code }));

describe('syncing', () => {
  it('reaches the folder, once the target has its name', async () => {
    const at = folderWithSource();
    const synced = [];
    replaceCall('fsync', (fd, done) => {
      synced.push({ ino: fs.fstatSync(fd).ino, isNamed: fs.existsSync(at('out')) });
      done(null);
    });
    await compressFile(at('in'), at('out'));
    expect(synced).toContainEqual({ ino: fs.statSync(at()).ino, isNamed: true });
  });

  it.each(['EINVAL', 'ENOTSUP', 'ERR_ACCESS_DENIED'])('is done without on %s', async (code) => {
    const at = folderWithSource();
    replaceCall('fsync', failing(code));
    replaceCall('link', failing(code));
    await compressFile(at('in'), at('out'));
    expect(fs.readdirSync(at())).toEqual(['in', 'out']);
  });

  it('fails the call when the disk does', async () => {
    const at = folderWithSource();
    replaceCall('fsync', failing('EIO'));
    await expect(compressFile(at('in'), at('out'))).rejects.toMatchObject({ code: 'EIO' });
  });
});

describe.runIf(process.getuid?.() === 0)('owners, which only root can set up', () => {
  it('a target lets in no group that its source keeps out, and an old one keeps its owner', async () => {
    const at = scratchFolder();
    fs.chmodSync(at(), 0o777);
    const files = {
      member: [50, 0o640],
      stranger: [60, 0o640],
      barred: [60, 0o604],
      open: [60, 0o664],
      old: [60, 0o660],
    };
    for (const [name, [gid, mode]] of Object.entries(files)) {
      fs.writeFileSync(at(name), 'payroll');
      fs.chownSync(at(name), 1234, gid);
      fs.chmodSync(at(name), mode);
    }
    await inChild(
      async (zstd, _, folder) => {
        process.chdir(folder);
        process.umask(0o022);
        await zstd.compressFile('open', 'old', { overwrite: true });
        process.setgroups([50]);
        process.setgid(40);
        process.setuid(1234);
        for (const name of ['member', 'stranger', 'barred', 'open']) {
          await zstd.compressFile(name, `${name}.zst`);
        }
      },
      { argument: at() },
    );
    const describeFile = (name) => {
      const { uid, gid, mode } = fs.statSync(at(name));
      return `${uid}:${gid} ${(mode & 0o777).toString(8)}`;
    };
    expect(
      ['old', 'member.zst', 'stranger.zst', 'barred.zst', 'open.zst'].map(describeFile),
    ).toEqual(['1234:60 660', '1234:50 640', '1234:40 600', '1234:40 600', '1234:40 644']);
    expect(fs.readdirSync(at())).toHaveLength(9);
  });
});

it('overwrite follows a link, and keeps the mode of the file behind it', async () => {
  const at = folderWithSource();
  fs.writeFileSync(at('real'), 'old');
  fs.chmodSync(at('real'), 0o662);
  fs.symlinkSync('real', at('link'));
  await compressFile(at('in'), at('link'), { overwrite: true });
  expectBytes(decompressSync(fs.readFileSync(at('real'))), sample);
  expect(fs.statSync(at('real')).mode & 0o777).toBe(0o662);
});

it.each(['terminate', 'exit'])('a Worker leaves no temporary file after %s', async (how) => {
  const at = scratchFolder();
  const left = await inChild(
    async (_zstd, _data, { folder, how }) => {
      const { Worker } = require('node:worker_threads');
      const list = () => require('node:fs').readdirSync(folder);
      const job = `require('zstd-mt').compressFile('/dev/urandom', ${JSON.stringify(`${folder}/out`)})`;
      const worker = new Worker(job, { eval: true });
      while (list().length === 0) await new Promise((resolve) => setTimeout(resolve, 5));
      if (how === 'exit') process.exit();
      await worker.terminate();
      return list();
    },
    { argument: { folder: at(), how } },
  );
  expect([...(left ?? []), ...fs.readdirSync(at())]).toEqual([]);
});

it('calls that wait hold no descriptors, and keep their working directory', async () => {
  const at = folderWithSource('hello');
  await inChild(
    async (zstd, _, folder) => {
      process.chdir(folder);
      const calls = Array.from({ length: 100 }, (_, i) => zstd.compressFile('in', `${i}.zst`));
      const missing = zstd.compressFile('missing', 'out').catch((error) => error.path);
      process.chdir('/');
      await Promise.all(calls);
      require('node:assert').equal(await missing, 'missing');
    },
    {
      argument: at(),
      env: { ZSTD_MT_THREADS: '2' },
      wrap: ['sh', '-c', 'ulimit -n 64; exec "$@"', 'sh'],
    },
  );
  expect(fs.readdirSync(at())).toHaveLength(101);
});

it('a file may grow while it is read, if no size is promised', async () => {
  const content = text(6 * MiB);
  const at = folderWithSource(content);
  const onProgress = () => fs.appendFileSync(at('in'), 'more\n');
  await compressFile(at('in'), at('out'), { onProgress, params: { contentSizeFlag: false } });
  expect(fs.statSync(at('in')).size).toBeGreaterThan(content.length);
  expectBytes(decompressSync(fs.readFileSync(at('out'))), content);
});

it('a descriptor that appends is added to by its name, and stays open', async () => {
  const at = scratchFolder();
  fs.writeFileSync(at('in'), 'two ');
  fs.writeFileSync(at('log'), compressSync('one '));
  const fd = fs.openSync(at('log'), 'a');
  await compressFile(at('in'), `/dev/fd/${fd}`, { overwrite: true });
  const file = await open(`/dev/fd/${fd}`, 'w');
  await file.write('three');
  await file.close();
  fs.closeSync(fd);
  expect(String(decompressSync(fs.readFileSync(at('log'))))).toBe('one two three');
});
