import fs from 'node:fs';
import { basename, join, resolve } from 'node:path';
import { anchored, nativePath } from '../../../fs/paths.js';
import { TYPE_NAMES, type Filter } from '../../../tar/entry.js';
import { FLAGS } from '../../../tar/format/header.js';
import { ownFiles } from '../../../tar/packing/own-files.js';
import { packSettings, runPackJob } from '../../../tar/packing/pack-job.js';
import { STDIO, workersOf, type Command } from '../../arguments/command.js';
import { checkingParameters } from '../../formats/codec.js';
import { compressOptions } from '../../formats/pack.js';
import { claimTarget, refuseTerminals, writeTarget } from '../../outputs/target.js';
import { CommandError, UsageError } from '../../process/failure.js';
import { interruption } from '../../process/signals.js';
import type { Report } from '../../reporting/report.js';
import { Tally } from '../convert/tally.js';
import { blameInTar } from './failure.js';

/** Beside the folder, under its name. */
function archiveName(folder: string): string {
  const named = ['', '.', '..'].includes(basename(folder)) ? resolve(folder) : folder;
  return `${named.replace(process.platform === 'win32' ? /[\\/]+$/ : /\/+$/, '')}.tar.zst`;
}

/** `--tar FOLDER`. */
export async function pack(command: Command, given: string, report: Report): Promise<void> {
  if (given === STDIO) throw new UsageError('--tar needs the name of a folder');
  const source = fs.statSync(nativePath(given));
  if (!source.isDirectory()) {
    throw new CommandError(`${given} is not a directory. Leave out --tar to compress one file`);
  }
  const target = command.output ?? archiveName(given);
  refuseTerminals(command, false, target === STDIO);

  const filter: Filter = (path, { type }) =>
    type in FLAGS || report.warn(`${join(given, path)} is ${TYPE_NAMES[type]}, and is left out`);
  const options = { ...(await compressOptions(command, report)), adapt: command.adapt, filter };
  const settings = checkingParameters(() =>
    packSettings({ ...options, workers: workersOf(command), signal: interruption }),
  );
  const place = await claimTarget(target, [], command.force, report);
  // As with a pipe, the size is not known beforehand.
  const tally = new Tally(command, [STDIO], report, target === STDIO);
  try {
    const result = await tally.watching(given, (onProgress) =>
      writeTarget(place, { source }, async (sink) => {
        const own = await ownFiles(sink.fd, place.old && !place.isDirect ? place.path : undefined);
        const job = runPackJob({ path: anchored(given), given }, sink, own, {
          ...settings,
          onProgress,
        });
        return job.catch((error: unknown) => {
          // Any other failure of a system call is the target's.
          throw error instanceof Error && 'entry' in error ? blameInTar(given, error) : error;
        });
      }),
    );
    tally.add(given, target, result);
  } finally {
    tally.close();
  }
}
