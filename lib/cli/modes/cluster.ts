// --worker and --cluster.
import { once } from 'node:events';
import fs from 'node:fs';
import { compressFileOnCluster, startWorker } from '../../cluster/index.js';
import { blocking, ignore } from '../../fs/calls.js';
import { accessOf, grant, setOwner, setTimes } from '../../fs/target/metadata.js';
import { nativePath } from '../../fs/paths.js';
import { compressSettings } from '../../options/compress.js';
import type { Command } from '../arguments/command.js';
import { checkingParameters, type Converter } from '../formats/codec.js';
import { compressOptions } from '../formats/pack.js';
import { statOf } from '../inputs/status.js';
import { CommandError, Exit, explain, UsageError } from '../process/failure.js';
import { endIfInterrupted, guarded, interruption } from '../process/signals.js';
import type { Report } from '../reporting/report.js';

function clusterOptions({ cluster: { url = '', queue, root = '.' } }: Command) {
  process.title = 'zstd-mt'; // keeps the password out of ps from here on
  if (!statOf(root)?.isDirectory()) throw new CommandError(`--root: ${root} is not a directory`);
  return { connection: url, queue, root };
}

/** Takes parts until a signal comes, then finishes those that it has. */
export async function work(command: Command, report: Report): Promise<never> {
  // Read when the engine first needs it, this bounds all the parts together.
  const threads = command.singleThread ? 1 : command.threads;
  if (threads > 0) process.env.ZSTD_MT_THREADS = String(threads);
  const options = clusterOptions(command);
  const onError = (error: Error) => report.say(1, `zstd-mt: ${explain(error)}`);
  const worker = startWorker({ ...options, onError });
  await worker.ready;
  await guarded(async () => {
    report.say(2, `Ready for parts of the files under ${options.root}`);
    await once(interruption, 'abort');
    report.say(2, 'Finishing the parts in progress. Interrupt again to stop at once');
    await worker.close();
  });
  process.exit(Exit.Success); // this is how a worker is meant to end
}

async function copyMetadata(like: fs.BigIntStats, path: string): Promise<void> {
  const file = { fd: fs.openSync(nativePath(path), 'r'), path };
  await grant(file, accessOf(like), blocking);
  setTimes(path, like);
  await setOwner(file, Number(like.uid), -1, blocking).catch(ignore);
  fs.closeSync(file.fd);
}

/** Has the workers compress each file. */
export async function clusterConverter(command: Command, report: Report): Promise<Converter> {
  if (command.adapt) throw new UsageError('--adapt does not work with --cluster');
  const shared = { ...clusterOptions(command), partSize: command.cluster.partSize };
  const options = { ...(await compressOptions(command, report)), seekable: true as const };
  checkingParameters(() => compressSettings(options));

  // Ctrl-C gives the run up. Any other signal kills at once, which keeps the parts for the next.
  interruption.addEventListener(
    'abort',
    () => interruption.reason === 'SIGINT' || endIfInterrupted(),
  );

  return (source, { path, overwrite, isDirect }, onProgress) =>
    guarded(async () => {
      if (isDirect || statOf(path, fs.lstatSync)?.isSymbolicLink()) {
        throw new CommandError(`${path} is not a plain file, which --cluster needs`);
      }
      const job = { ...shared, ...options, overwrite, onProgress, signal: interruption };
      const like = fs.fstatSync(source.fd, { bigint: true });
      const result = await compressFileOnCluster(source.path, path, job);
      await copyMetadata(like, path);
      return result;
    });
}
