// Groups the small asynchronous calls of one tick, or of one turn of a busy loop, into batches.
import { onAbort } from '../engine/loop/abort.js';
import { cores } from '../engine/cores.js';
import { noteUse } from '../engine/memory/idle.js';
import type { Recipe } from '../engine/recipe.js';
import { Runner } from '../engine/loop/runner.js';
import { countCopy } from '../engine/memory/copies.js';
import { KiB } from '../engine/memory/scratch.js';
import { onNextTurn } from '../engine/loop/timers.js';
import { whenThereIsTime } from '../engine/loop/turn.js';
import { abortError } from '../errors.js';
import type { Settings } from '../options/common.js';
import { Batch } from './batch.js';
import type { Direction } from './directions.js';

/** Nanoseconds of work at which a batch leaves: soon for an idle thread, later for busy ones. */
const EAGER_COST = 100_000;
const PATIENT_COST = 500_000;

/** Turns an item's output, or its input if it failed, into the call's result. Keeps neither. */
export type Finish<T> = (bytes: Buffer, succeeded: boolean) => T | Promise<T>;

interface Call {
  /** Unset by an abort. */
  finish: Finish<unknown> | undefined;
  resolve: (result: never) => void;
  reject: (error: unknown) => void;
  unlisten: (() => void) | undefined;
}

interface Group {
  batch: Batch<Settings>;
  calls: Call[];
}

const runner = new Runner();
const resolved = Promise.resolve();
const open: Group[] = [];
let scheduled = false;
let running = 0;
let isCrowded = false;

function sameRecipe(a: Recipe, b: Recipe): boolean {
  return (
    a.params === b.params &&
    a.references.length === b.references.length &&
    a.references.every((reference, i) => reference === b.references[i])
  );
}

function settle(call: Call | undefined, bytes: Buffer, succeeded: boolean): void {
  if (!call?.finish) return;
  call.unlisten?.();
  try {
    call.resolve(call.finish(bytes, succeeded) as never);
  } catch (error) {
    call.reject(error);
  }
}

function send({ batch, calls }: Group): void {
  running++;
  try {
    batch.start(runner, (deliver) => {
      running--;
      whenThereIsTime(() => {
        countCopy(-batch.bytes);
        deliver((index, bytes, succeeded) => settle(calls[index], bytes, succeeded));
      });
    });
  } catch (error) {
    running--;
    countCopy(-batch.bytes);
    for (const call of calls) {
      call.unlisten?.();
      call.reject(error);
    }
  }
}

function sendAll(): void {
  scheduled = false;
  noteUse();
  for (let group; (group = open.pop());) send(group);
}

/**
 * For a caller whose calls come fast, each in a tick of its own, and none of which waits for another.
 * Until the loop's next turn even tiny ones are gathered for a thread, and not coded on the spot.
 */
export function expectCrowd(): void {
  if (!isCrowded) onNextTurn(() => (isCrowded = false));
  isCrowded = true;
}

const MAX_OPEN_GROUPS = 16;
/** Room for a batch's inputs is taken in one go, up to this much. */
const MOST_EXPECTED = 256 * KiB;

/** Copies `input` now. */
export function callSmall<S extends Settings, T>(
  direction: Direction<never, S>,
  settings: S,
  input: Uint8Array,
  room: number,
  finish: Finish<T>,
): Promise<T> {
  return new Promise<T>((resolve, reject) => {
    const isBusy = running >= 2 * cores();
    // A server's calls come one to a tick. While the threads have work, those of a turn go together.
    const waits = isBusy || isCrowded;
    const fullCost = isBusy ? PATIENT_COST : EAGER_COST;
    let group = open.find(({ batch }) => sameRecipe(batch.settings, settings));
    if (!group) {
      if (open.length === MAX_OPEN_GROUPS) sendAll();
      const items = waits ? Math.ceil(fullCost / direction.cost(settings, input.length, room)) : 1;
      const expected = Math.min(items * input.length, MOST_EXPECTED);
      open.push((group = { batch: new Batch<Settings>(direction, settings, expected), calls: [] }));
    }
    if (!scheduled && waits) onNextTurn(sendAll);
    else if (!scheduled) void resolved.then(sendAll);
    scheduled = true;

    group.batch.add(input, room);
    countCopy(input.length + room);
    const call: Call = { finish, resolve, reject, unlisten: undefined };
    group.calls.push(call);
    const { signal } = settings;
    if (signal) {
      call.unlisten = onAbort(signal, () => {
        call.finish = undefined;
        call.unlisten?.();
        reject(abortError(signal));
      });
    }
    if (group.batch.cost >= fullCost) {
      open.splice(open.indexOf(group), 1);
      send(group);
    }
  });
}
