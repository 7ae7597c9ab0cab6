// Works on several files at once, within the limits of memory and descriptors.
import fs from 'node:fs';

/** A piece of work, and what it cannot share with others. */
export interface Task {
  /** How many lanes it takes. One that takes them all runs alone. */
  width: number;
  /** Tasks that have one of these in common run in the order given. */
  paths: readonly string[];
  /** Must not reject. */
  run(): Promise<void>;
}

/** A source, a target, and the engine's duplicate of each. */
const DESCRIPTORS_PER_TASK = 4;
const DESCRIPTORS_OF_NODE = 32;
const USUAL_DESCRIPTOR_LIMIT = 1024;

/** How many tasks can have their files open together. */
export function mostLanes(): number {
  let limit = USUAL_DESCRIPTOR_LIMIT;
  try {
    const limits = fs.readFileSync('/proc/self/limits', 'latin1');
    limit = Number(/open files +(\d+)/.exec(limits)?.[1] ?? limit);
  } catch {
    // Only Linux tells.
  }
  return Math.max(Math.floor((limit - DESCRIPTORS_OF_NODE) / DESCRIPTORS_PER_TASK), 1);
}

/** Starts `tasks` in order, as `lanes` become free, and waits for all that were started. */
export async function runInLanes(tasks: Iterable<Task>, lanes: number): Promise<void> {
  const busyPaths = new Set<string>();
  const isBusy = (path: string) => busyPaths.has(path);
  let free = lanes;
  let wake = () => {};
  const oneEnds = () => new Promise<void>((resolve) => (wake = resolve));

  for (const task of tasks) {
    const width = Math.min(task.width, lanes);
    while (free < width || task.paths.some(isBusy)) await oneEnds();
    free -= width;
    for (const path of task.paths) busyPaths.add(path);
    void task.run().then(() => {
      free += width;
      for (const path of task.paths) busyPaths.delete(path);
      wake();
    });
  }
  while (free < lanes) await oneEnds();
}
