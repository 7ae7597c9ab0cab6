// Groups the small asynchronous calls of one tick into batches.
import { onAbort } from '../engine/loop/abort.js';
import { cores } from '../engine/cores.js';
import { noteUse } from '../engine/memory/idle.js';
import type { Recipe } from '../engine/recipe.js';
import { Runner } from '../engine/loop/runner.js';
import { countCopy } from '../engine/memory/copies.js';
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

const MAX_OPEN_GROUPS = 16;

/** Copies `input` now. */
export function callSmall<S extends Settings, T>(
  direction: Direction<never, S>,
  settings: S,
  input: Uint8Array,
  room: number,
  finish: Finish<T>,
): Promise<T> {
  return new Promise<T>((resolve, reject) => {
    let group = open.find(({ batch }) => sameRecipe(batch.settings, settings));
    if (!group) {
      if (open.length === MAX_OPEN_GROUPS) sendAll();
      open.push((group = { batch: new Batch<Settings>(direction, settings), calls: [] }));
    }
    if (!scheduled) void resolved.then(sendAll);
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
    if (group.batch.cost >= (running < 2 * cores() ? EAGER_COST : PATIENT_COST)) {
      open.splice(open.indexOf(group), 1);
      send(group);
    }
  });
}
