import type { Stats } from 'node:fs';
import { join } from 'node:path';
import { offLoop } from '../../fs/calls.js';
import { runFileJob, type FileSource } from '../../fs/file-job.js';
import { temporaryName } from '../../fs/target/atomic-file.js';
import { descriptorArchive, type Archive } from '../../seekable/source.js';

/**
 * Salvage goes back and forth, so anything but a regular file is first copied to a temporary one,
 * which has no name. Give `stats` only if the source is to be read from its start. Close the result.
 */
export async function salvageInput(
  source: FileSource,
  stats: Stats | undefined,
  signal: AbortSignal | undefined,
): Promise<Archive> {
  if (stats?.isFile()) return descriptorArchive(source.fd, stats.size);
  const path = join(process.getBuiltinModule('node:os').tmpdir(), temporaryName());
  const fd = await offLoop('open', path, 'wx+', 0o600);
  const close = () => offLoop('close', fd);
  try {
    await offLoop('unlink', path);
    const { bytesWritten } = await runFileJob({ kind: 'copy' }, source, { fd }, signal);
    return descriptorArchive(fd, bytesWritten, close);
  } catch (error) {
    await close();
    throw error;
  }
}
