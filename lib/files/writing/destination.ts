import type { Write } from '../../fs/file-job.js';
import type { CompressSettings } from '../../options/compress.js';
import type { OwnFile } from './own-file.js';

/** Where the output of a file that is open for writing goes. */
export interface Destination {
  /** What the file needs of the frames that are added. */
  settings: CompressSettings;
  /** The file has no frame yet, and so needs one even if nothing is written. */
  isEmpty: boolean;
  write: Write;
  /** Takes the last output, or undefined if no frame was begun. */
  end(output: Buffer | undefined): Promise<void>;
}

/** Passes the output on as it is. */
export function direct(write: Write, settings: CompressSettings, isEmpty = true): Destination {
  return { settings, isEmpty, write, end: async (output) => output && write(output) };
}

export function endOf(file: OwnFile, settings: CompressSettings): Destination {
  return direct((bytes) => file.append(bytes), settings, file.size === 0);
}
