// Puts content and names on the disk, as far as the file system and Node's permission model allow.
import fs from 'node:fs';
import { ignore, offLoop, tolerating } from '../calls.js';
import { nativePath } from '../paths.js';

/** Each says that syncing is not on offer, as opposed to a write having been lost. */
const CANNOT_SYNC = [
  'EINVAL',
  'ENOTSUP',
  'ENOSYS',
  'EPERM',
  'EBADF',
  'EISDIR',
  'ERR_ACCESS_DENIED',
];

/** Syncs an open file or folder. */
export async function syncDescriptor(fd: number): Promise<void> {
  await tolerating(CANNOT_SYNC, offLoop('fsync', fd));
}

/** Runs `change`, which adds a name to `folder`, and syncs that. The folder is opened meanwhile. */
export async function syncingFolder(folder: string, change: () => Promise<void>): Promise<void> {
  // Nobody can open a folder that they may only write to.
  const opened = offLoop('open', nativePath(folder), 'r').catch(ignore);
  try {
    await change();
    const fd = await opened;
    if (fd !== undefined) await syncDescriptor(fd);
  } finally {
    const fd = await opened;
    if (fd !== undefined) fs.closeSync(fd); // it has nothing to write, so this does not wait
  }
}
