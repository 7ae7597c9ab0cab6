// What an archive must not take in: the file that is being written, and the one that it replaces.
import fs, { type BigIntStats } from 'node:fs';
import { basename } from 'node:path';
import { ignore } from '../../fs/calls.js';
import { nativePath } from '../../fs/paths.js';
import type { Status } from '../folder/statuses.js';

export interface OwnFile extends Pick<Status, 'device' | 'inodeHigh' | 'inode'> {
  /** Set if it has other names too, under which it is stored. */
  name: string | undefined;
}

function ownFile({ dev, ino, nlink }: BigIntStats, path?: string): OwnFile {
  return {
    device: Number(dev),
    inodeHigh: Number(BigInt.asUintN(32, ino >> 32n)),
    inode: Number(BigInt.asUintN(32, ino)),
    name: nlink > 1 && path !== undefined ? basename(path) : undefined,
  };
}

export async function ownFiles(fd: number, replaced: string | undefined): Promise<OwnFile[]> {
  const bigint = { bigint: true } as const;
  const [written, old] = await Promise.all([
    new Promise<BigIntStats | undefined>((resolve) => fs.fstat(fd, bigint, (_, it) => resolve(it))),
    replaced === undefined
      ? undefined
      : fs.promises.lstat(nativePath(replaced), bigint).catch(ignore),
  ]);
  return [written && ownFile(written), old && ownFile(old, replaced)].filter((file) => !!file);
}

export function isOwn(files: OwnFile[], { device, inodeHigh, inode, path }: Status): boolean {
  for (const own of files) {
    const isSame = own.inode === inode && own.inodeHigh === inodeHigh && own.device === device;
    if (isSame && (own.name === undefined || own.name === basename(path))) return true;
  }
  return false;
}
