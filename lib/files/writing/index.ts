// Opens a file in one of the modes that write.
import { writerOf } from '../../fs/handles.js';
import type { CompressSettings } from '../../options/compress.js';
import type { Opened } from '../opened.js';
import { appendingTo } from './append.js';
import { direct, endOf } from './destination.js';
import { OwnFile } from './own-file.js';
import { WriteSide } from './write-side.js';

/** A regular file is locked before anything in it is read or changed, until the side is over. */
export async function startWriting(opened: Opened, mode: string, settings: CompressSettings) {
  if (!('handle' in opened)) return new WriteSide(direct(opened.write, settings));
  const file = await OwnFile.take(opened.handle, opened.path);
  try {
    if (mode === 'a') return new WriteSide(await appendingTo(file, settings), file.unlock);
    // A handle that was lent is written from where it stands.
    if (opened.path === undefined) {
      return new WriteSide(direct(writerOf(opened.handle), settings), file.unlock);
    }
    await file.truncate(0);
    return new WriteSide(endOf(file, settings), file.unlock);
  } catch (error) {
    file.unlock();
    throw error;
  }
}
