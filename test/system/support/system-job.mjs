// What depends most on the system and the runtime, as a user's program. Usage: system-job.mjs FILE.
// It works in the folder `work` beside FILE, which it should leave empty, and prints "done".
import assert from 'node:assert/strict';
import { once } from 'node:events';
import fs from 'node:fs';
import { createRequire } from 'node:module';
import path from 'node:path';
import { isMainThread, parentPort, Worker, workerData } from 'node:worker_threads';
import * as zstd from 'zstd-mt';

const file = isMainThread ? process.argv[2] : workerData.file;
const input = fs.readFileSync(file);
const at = (...names) => path.join(file, '..', 'work', ...names);
const assertSame = (actual, expected = input) => assert.ok(expected.equals(actual));
/** Seconds of work, in jobs that end early enough to report progress. */
const SLOW = { level: 19, params: { jobSize: 1 << 19 } };

async function files() {
  const [packed, back] = [at('näme 名.zst'), at('back')];
  await zstd.compressFile(file, packed);
  await assert.rejects(zstd.compressFile(file, packed), { code: 'EEXIST' });
  await zstd.compressFile(file, packed, { overwrite: true, seekable: true, frameSize: 1 << 18 });
  await assert.rejects(zstd.compressFile(at('absent'), back), { code: 'ENOENT' });

  const archive = await zstd.openSeekable(packed);
  assertSame(await archive.read(3_000_000, 500_000), input.subarray(3_000_000, 3_500_000));
  await archive.close();
  const reader = await zstd.open(packed);
  assertSame(await reader.read(1000), input.subarray(0, 1000));
  await reader.close();

  fs.truncateSync(packed, 300_000);
  await assert.rejects(zstd.decompressFile(packed, back), { code: 'ZSTD_TRUNCATED' });

  // Every byte value, line ends and Ctrl-Z among them, around a run of zeros that may become a hole.
  const bytes = Buffer.from(Array.from({ length: 1 << 16 }, (_, i) => i % 256));
  for (const content of [Buffer.concat([bytes, Buffer.alloc(1 << 21), bytes]), Buffer.alloc(0)]) {
    fs.writeFileSync(back, content);
    await zstd.compressFile(back, packed, { overwrite: true });
    await zstd.decompressFile(packed, back, { overwrite: true });
    assertSame(fs.readFileSync(back), content);
  }
  for (const name of [packed, back]) fs.rmSync(name);
}

async function aborts() {
  const controller = new AbortController();
  const options = { ...SLOW, signal: controller.signal, onProgress: () => controller.abort() };
  await assert.rejects(zstd.compressFile(file, at('aborted'), options), { name: 'AbortError' });
  assertSame(await zstd.decompress(await zstd.compress(input)));
}

/** A C++ exception must unwind inside the addon, whichever C++ library the runtime has. */
function exceptions() {
  const require = createRequire(import.meta.url);
  const { addon } = require(path.join(require.resolve('zstd-mt'), '..', 'engine/addon.js'));
  assert.throws(() => addon.attach('not a function'), TypeError);
}

async function workers() {
  const start = (task) => new Worker(new URL(import.meta.url), { workerData: { file, task } });
  const finishing = [start('finish'), start('finish')].map(async (worker) => {
    const [[frame], [code]] = await Promise.all([once(worker, 'message'), once(worker, 'exit')]);
    assert.equal(code, 0);
    assertSame(await zstd.decompress(frame));
  });
  const busy = start('stay busy');
  await once(busy, 'message');
  await busy.terminate();
  await Promise.all(finishing);
}

if (isMainThread) {
  fs.mkdirSync(at());
  for (const part of [files, aborts, exceptions, workers]) await part();
  // The process must end in the middle of a job too, and leave no file behind.
  await new Promise((onProgress) => zstd.compressFile(file, at('cut'), { ...SLOW, onProgress }));
  fs.writeSync(1, 'done');
  process.exit(0);
} else if (workerData.task === 'finish') {
  parentPort.postMessage(await zstd.compress(input));
} else {
  const onProgress = () => parentPort.postMessage('under way');
  await Promise.all([
    zstd.compress(input, SLOW),
    zstd.compressFile(file, at('terminated'), { ...SLOW, onProgress }),
  ]);
}
