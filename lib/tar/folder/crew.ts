import { NO_BYTES } from '../../engine/addon.js';
import { callAddon, submit } from '../../engine/loop/tickets.js';
import { closedError } from '../../errors.js';
import { nativePath, systemPath } from '../../fs/paths.js';
import { concurrencyOf, type Settings } from '../../options/common.js';
import { systemError } from '../../pipeline/faults.js';
import { quoted } from '../entry.js';
import type { Errands } from './errands.js';
import { native, type ErrandFailure, type Found, type NativeFolder } from './native.js';

/** More would wait for one another in the file system. */
const MOST_LANES = 4;

export const lanesFor = (settings: Pick<Settings, 'workers'>) =>
  Math.min(concurrencyOf(settings), MOST_LANES);

/** A folder: the name that reaches it, and the one that the user knows. */
export interface NamedFolder {
  path: string;
  given: string;
}

/** Words the failure of an errand. */
export type Explain = (failure: ErrandFailure, path: string) => Error;

/** Shaped like the errors of node:fs. `path` is the name that the user knows. */
export function fileError(failure: ErrandFailure, path: string): NodeJS.ErrnoException {
  const error = systemError(failure.syscall, failure);
  return Object.assign(error, { message: `${error.message} ${quoted(path)}`, path });
}

interface Batch {
  errands: Errands;
  content: Uint8Array;
  lane: Lane;
  /** It waits until no other lane has work, and holds up all that comes after it. */
  isFenced: boolean;
  resolve(found: Found): void;
  reject(error: unknown): void;
}

interface Lane {
  folder: NativeFolder;
  sent: Batch[];
  weight: number;
}

const NO_NUMBERS = new Float64Array(0);

/** Has the file threads do errands in one folder. A lane keeps its order, and lanes run at once. */
export class Crew {
  readonly #lanes: Lane[];
  readonly #held: Batch[] = [];
  /** The last fenced batch, until it is done. Only its lane gets work meanwhile. */
  #fence: Batch | undefined;
  #closed: Promise<void> | undefined;
  #onIdle: (() => void) | undefined;

  constructor(
    root: string,
    lanes: number,
    readonly explain: Explain,
  ) {
    this.#lanes = Array.from({ length: lanes }, () => ({
      folder: callAddon(() => new native.Folder(systemPath(root))),
      sent: [],
      weight: 0,
    }));
  }

  /** The lane with the least to do. */
  get idlest(): number {
    const weights = this.#lanes.map(({ weight }) => weight);
    return weights.indexOf(Math.min(...weights));
  }

  /**
   * No user may be able to reach `content`. A batch that `isFenced` comes after all earlier ones, and
   * before all later ones, in whichever lane.
   */
  run(errands: Errands, content: Uint8Array = NO_BYTES, index = this.idlest, isFenced = false) {
    return new Promise<Found>((resolve, reject) => {
      const lane = this.#lanes[index];
      if (!lane || this.#closed) return reject(closedError('folder'));
      lane.weight += errands.weight;
      this.#held.push({ errands, content, lane, isFenced, resolve, reject });
      this.#dispatch();
    });
  }

  /** Drops what has not been done. Once it has resolved, no thread touches the folder or any content. */
  close(): Promise<void> {
    return (this.#closed ??= new Promise((resolve) => {
      this.#onIdle = resolve;
      for (const batch of this.#held.splice(0)) batch.reject(closedError('folder'));
      for (const { folder } of this.#lanes) folder.close();
      this.#dispatch();
    }));
  }

  #dispatch(): void {
    for (let next; (next = this.#held[0]) && this.#mayStart(next);) {
      this.#held.shift();
      this.#send(next);
    }
    if (this.#lanes.every(({ sent }) => sent.length === 0)) this.#onIdle?.();
  }

  #mayStart({ lane, isFenced }: Batch): boolean {
    if (this.#fence) return this.#fence.lane === lane;
    return !isFenced || this.#lanes.every((other) => other === lane || other.sent.length === 0);
  }

  #send(batch: Batch): void {
    const { errands, content, lane } = batch;
    try {
      const numbers = new Float64Array(errands.numbers);
      const names = nativePath(`${errands.names.join('\0')}\0`);
      submit(
        false,
        (ticket) => lane.folder.run(numbers, names, content, ticket),
        () => this.#receive(lane),
      );
      lane.sent.push(batch);
      if (batch.isFenced) this.#fence = batch;
    } catch (error) {
      lane.folder.close(); // what follows in this lane builds on it
      batch.reject(error);
    }
  }

  #receive(lane: Lane): void {
    const batch = lane.sent.shift();
    if (!batch) return;
    const { errands } = batch;
    lane.weight -= errands.weight;
    if (batch === this.#fence) this.#fence = undefined;
    try {
      const outcome = callAddon(() => lane.folder.take());
      if (outcome.failure) throw this.explain(outcome.failure, errands.pathAt(outcome.done));
      if (outcome.done < errands.count) throw closedError('folder');
      const { counts = NO_NUMBERS, statuses = NO_NUMBERS, names = NO_BYTES } = outcome;
      batch.resolve({ counts, statuses, names });
    } catch (error) {
      batch.reject(error);
    }
    this.#dispatch();
  }
}
