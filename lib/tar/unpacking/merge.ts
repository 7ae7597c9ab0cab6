// Moves what was unpacked into a folder that exists.
import { join } from 'node:path';
import { breathe } from '../../engine/loop/turn.js';
import { existsError } from '../../fs/target/place.js';
import { entryError, TYPE_NAMES } from '../entry.js';
import type { Crew } from '../folder/crew.js';
import { Errands } from '../folder/errands.js';
import { Statuses, type Status } from '../folder/statuses.js';
import { pathIn, type Directory, type Node } from './tree.js';

const LOOKS_AT_ONCE = 1024;

export interface Merge {
  /** Its root is the folder. */
  crew: Crew;
  /** Leads from there to what was unpacked. */
  prefix: string;
  /** The folder as the user knows it. */
  given: string;
  overwrite: boolean;
}

function checkReplaceable(path: string, node: Node, old: Status, { given, overwrite }: Merge) {
  if (!overwrite) throw existsError(join(given, path));
  // With no entry for the directory, the archive counts on the link to lead somewhere.
  const goesThrough = old.type === 'symlink' && node.type === 'directory' && !node.attributes;
  if (old.type !== 'directory' && !goesThrough) return;
  const there = `${TYPE_NAMES[old.type]}${goesThrough ? ', which is never followed' : ''}`;
  throw entryError(path, `is ${TYPE_NAMES[node.type]}, but the folder has ${there}. Remove that.`);
}

/** The children of `directories`, to which more may be added between two batches. */
function* batchesOf(directories: Directory[]): Generator<[path: string, node: Node][]> {
  let batch: [string, Node][] = [];
  for (const [index, directory] of directories.entries()) {
    for (const [name, node] of directory.children) {
      if (batch.push([pathIn(directory, name), node]) < LOOKS_AT_ONCE) continue;
      yield batch;
      batch = [];
    }
    if (index < directories.length - 1) continue;
    yield batch;
    batch = [];
  }
}

/** Gives the errands that do it. It changes nothing itself, so a refusal leaves the folder as it was. */
export async function planMerge(root: Directory, merge: Merge): Promise<Errands[]> {
  const plan: Errands[] = [];
  const shared = [root];
  for (const batch of batchesOf(shared)) {
    const looks = new Errands();
    for (const [path] of batch) looks.look(path);
    const statuses = new Statuses(await merge.crew.run(looks));
    await breathe();
    const moves = new Errands();
    for (const [path, node] of batch) {
      const old = statuses.next();
      if (old?.type === 'directory' && node.type === 'directory') {
        shared.push(node);
        continue;
      }
      if (old) checkReplaceable(path, node, old, merge);
      // A rename puts no directory in a file's place, and on Windows nothing in that of some links.
      const isInTheWay =
        node.type === 'directory' || (old?.type === 'symlink' && process.platform === 'win32');
      if (old && isInTheWay) moves.remove(path);
      moves.move(merge.prefix + path, path);
    }
    plan.push(moves);
  }
  return plan;
}
