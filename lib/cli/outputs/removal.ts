// --rm: a source goes only when nothing is lost with it.
import fs, { type Stats } from 'node:fs';
import { nativePath } from '../../fs/paths.js';
import type { Place } from '../../fs/target/place.js';
import { isSameFile } from '../../fs/stats.js';
import { STDIO } from '../arguments/command.js';
import { statOf } from '../inputs/status.js';
import type { Source } from '../inputs/source.js';
import { CommandError, explain } from '../process/failure.js';
import type { Report } from '../reporting/report.js';

/** `target` must have been synced. `reference` is the file for `-D` or `--patch-from`. */
export function removeSource(
  { path, stats, isFile }: Source,
  target: Place,
  reference: Stats | undefined,
  report: Report,
): void {
  if (!isFile || target.path === STDIO) return;
  if (target.isDirect) return report.warn(`${path} is kept, since ${target.path} is not a file`);
  if (isSameFile(stats, reference)) {
    return report.warn(`${path} is kept, since archives that were made with it need it`);
  }
  const now = statOf(path);
  if (!isSameFile(now, stats) || now?.size !== stats.size || now.mtimeMs !== stats.mtimeMs) {
    throw new CommandError(`${path} changed while it was read, and is kept`);
  }
  try {
    fs.unlinkSync(nativePath(path));
  } catch (error) {
    throw new CommandError(`${path} could not be removed: ${explain(error)}`);
  }
}
