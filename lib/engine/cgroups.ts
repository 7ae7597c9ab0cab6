// The limits that Linux's control groups, and so containers, put on this process.
import { readFileSync } from 'node:fs';
import { posix } from 'node:path';

/** Gives '' for a file that cannot be read. */
export type ReadFile = (path: string) => string;

const USUAL_ROOT = '/sys/fs/cgroup';

function readOrEmpty(path: string): string {
  try {
    return readFileSync(path, 'latin1');
  } catch {
    return '';
  }
}

/**
 * Where a hierarchy may be mounted. The kernel lists its controllers in an order of its own, which
 * need not be that of the folder's name, and each may also have a link there.
 */
function foldersOf(controllers: string, controller: string): Set<string> {
  if (controllers === '') return new Set([USUAL_ROOT]);
  const list = controllers.split(',');
  const names = [controllers, list.toSorted().join(), list.toReversed().join(), controller];
  return new Set(names.map((name) => posix.join(USUAL_ROOT, name)));
}

/**
 * The least positive `limitOf` a group on the way from this process's own to the root, or Infinity.
 * `unified` tells version 2 of the interface from version 1.
 */
export function leastLimit(
  controller: string,
  read: ReadFile = readOrEmpty,
  limitOf: (file: ReadFile, unified: boolean) => number,
): number {
  let least = Infinity;
  for (const line of read('/proc/self/cgroup').split('\n')) {
    const [, controllers, group] = /^\d+:([^:]*):(\/.*)$/.exec(line) ?? [];
    if (group === undefined || controllers === undefined) continue;
    const unified = controllers === '';
    if (!unified && !controllers.split(',').includes(controller)) continue;
    for (const folder of foldersOf(controllers, controller)) {
      for (let path = group; ; path = posix.dirname(path)) {
        const limit = limitOf((name) => read(posix.join(folder, path, name)), unified);
        if (limit > 0) least = Math.min(least, limit);
        if (path === '/') break;
      }
    }
  }
  return least;
}
