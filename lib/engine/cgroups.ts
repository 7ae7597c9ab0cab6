// The limits that Linux's control groups, and so containers, put on this process.
import { readFileSync } from 'node:fs';
import { posix } from 'node:path';

/** Gives '' for a file that cannot be read. */
export type ReadFile = (path: string) => string;

function readOrEmpty(path: string): string {
  try {
    return readFileSync(path, 'latin1');
  } catch {
    return '';
  }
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
    for (let path = group; ; path = posix.dirname(path)) {
      const file = (name: string) => read(posix.join('/sys/fs/cgroup', controllers, path, name));
      const limit = limitOf(file, unified);
      if (limit > 0) least = Math.min(least, limit);
      if (path === '/') break;
    }
  }
  return least;
}
