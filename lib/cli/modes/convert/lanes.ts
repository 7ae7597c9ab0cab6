/** A piece of work, and what it cannot share with others. */
export interface Task {
  /** It fills the cores by itself, or its output must stay in order. */
  alone: boolean;
  /** Absolute paths. Tasks that have one in common run in the order given. */
  paths: readonly string[];
  /** Must not reject. */
  run(): Promise<void>;
}

/** Starts `tasks` in order, with up to `lanes` under way, and waits for all that were started. */
export async function runInLanes(tasks: Iterable<Task>, lanes: number): Promise<void> {
  const running = new Set<Task>();
  let wake = () => {};
  const oneEnds = () => new Promise<void>((resolve) => (wake = resolve));
  const clash = (a: Task, b: Task) =>
    a.alone || b.alone || a.paths.some((p) => b.paths.includes(p));

  for (const task of tasks) {
    while (running.size >= lanes || [...running].some((other) => clash(task, other))) {
      await oneEnds();
    }
    running.add(task);
    void task.run().finally(() => (running.delete(task), wake()));
  }
  while (running.size > 0) await oneEnds();
}
