import { anchored } from '../../../fs/paths.js';
import { trustedSize } from '../../../fs/stats.js';
import type { NamedFolder } from '../../../tar/folder/crew.js';
import { runUnpackJob, withRules, type UnpackSettings } from '../../../tar/unpacking/unpack-job.js';
import { STDIO, type Command } from '../../arguments/command.js';
import { unpackSettings } from '../../formats/unpack.js';
import { labelOf, type Source } from '../../inputs/source.js';
import { CommandError, UsageError } from '../../process/failure.js';
import { guarded, interruption } from '../../process/signals.js';
import type { Report } from '../../reporting/report.js';
import { Tally } from '../convert/tally.js';
import { blameInTar } from './failure.js';

const SUFFIX = /(?<=[^\\/])\.(tar\.zstd?|tzst)$/i;

function folderFor({ output }: Command, archive: string): NamedFolder {
  if (output === STDIO) {
    throw new UsageError('A folder cannot go to stdout. Pass --member=PATH, or leave out --tar');
  }
  if (output === undefined && !SUFFIX.test(archive)) {
    throw new CommandError(`${labelOf(archive)} does not end in .tar.zst. Name the folder with -o`);
  }
  const given = output ?? archive.replace(SUFFIX, '');
  return { path: anchored(given), given };
}

/** Each loss makes the run fail, but the folder is kept unless nothing was saved. */
async function salvage(
  source: Source,
  folder: NamedFolder,
  settings: UnpackSettings,
  report: Report,
) {
  const { salvageInput } = await import('../../../files/salvage/input.js');
  const { salvageInto } = await import('../../../tar/unpacking/salvage.js');
  const { causeOf } = await import('../../formats/salvage.js');
  const name = labelOf(source.path);
  const stats = source.isFile ? source.stats : undefined;
  const archive = await salvageInput(source, stats, interruption);
  return salvageInto(archive, folder, settings, {
    gap({ start, end, damage }, isNamed) {
      const unnamed = isNamed ? '' : '. There is no index to name the entries that began in it';
      const gap = `gap from offset ${start} to ${end}. ${causeOf(damage)}${unnamed}`;
      report.fail(new CommandError(`${name}: ${gap}`));
    },
    fault: (error) => report.fail(blameInTar(name, error)),
  }).finally(() => archive.close());
}

/** `-d --tar`. */
export async function unpack(command: Command, source: Source, report: Report): Promise<void> {
  const { force: overwrite, maxEntries } = command;
  const folder = folderFor(command, source.path);
  const rules = withRules(await unpackSettings(command), { overwrite, maxEntries });
  const size = source.isFile ? trustedSize(source.stats) : undefined;
  const tally = new Tally(command, [source.path], report, false);
  try {
    const result = await tally.watching(source.path, (onProgress) => {
      const settings = { ...rules, onProgress, signal: interruption };
      return guarded(() =>
        command.salvage
          ? salvage(source, folder, settings, report)
          : runUnpackJob({ fd: source.fd }, size, folder, settings),
      );
    });
    tally.add(source.path, folder.given, result);
  } finally {
    tally.close();
  }
}
