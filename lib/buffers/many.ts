// Calls on many buffers: batches of the small ones first, then the rest the general way.
import { types } from 'node:util';
import { admitted, type Demand } from '../engine/loop/admission.js';
import { releasePrefix, sparePrefix } from '../engine/recipe.js';
import { copyAsResult } from '../engine/memory/results.js';
import { Runner, type Routine } from '../engine/loop/runner.js';
import { MiB } from '../engine/memory/scratch.js';
import { wrongType } from '../errors.js';
import { checkUnmoved, inputBytes, type Bytes } from '../input.js';
import { concurrencyOf, tasksOf, type Settings } from '../options/common.js';
import { isObject } from '../options/rules.js';
import { BytesSource } from '../pipeline/sources.js';
import { Batch } from './batch.js';
import type { Direction } from './directions.js';

/** Nanoseconds of work in one native call. */
const BATCH_COST = 1_000_000;
const BATCH_BYTES = 2 * MiB;

function blame(error: unknown, index: number): unknown {
  if (!types.isNativeError(error)) return error;
  error.message = `Input ${index}: ${error.message}`;
  return Object.assign(error, { index });
}

class ManyCall<S extends Settings> {
  readonly runner = new Runner();
  readonly #results: Bytes[];
  /** As the call was made; undefined for a string. */
  readonly #lengths: (number | undefined)[];
  /** The indices that no batch has served. */
  readonly #rest: number[] = [];
  #consumed = 0;
  #produced = 0;
  #total: number | undefined;

  constructor(
    readonly direction: Direction<never, S>,
    readonly settings: S,
    readonly inputs: unknown[],
  ) {
    this.#results = new Array<Bytes>(inputs.length);
    this.#lengths = inputs.map((input) => (input as Partial<Uint8Array> | null)?.byteLength);
  }

  /** Roughly: a string counts as a byte for each character. */
  get demand(): Demand {
    const { direction, settings, inputs } = this;
    const sizeOf = (input: unknown) => (typeof input === 'string' ? input.length : 0);
    const size = this.#lengths.reduce<number>((sum, n, i) => sum + (n ?? sizeOf(inputs[i])), 0);
    return { cost: direction.cost(settings, size, 0), isGuess: direction.costIsGuess };
  }

  *run(): Routine<Bytes[]> {
    yield* this.#batches();
    yield* this.#others();
    if (this.inputs.length === 0) this.#report();
    return this.#results;
  }

  #bytes(index: number): Uint8Array {
    const bytes = inputBytes(this.inputs[index]);
    checkUnmoved(bytes, this.#lengths[index] ?? bytes.length, 'input');
    return bytes;
  }

  #input(index: number): Uint8Array {
    try {
      return this.#bytes(index);
    } catch (error) {
      throw blame(error, index);
    }
  }

  #finish(index: number, inputSize: number, result: Bytes): void {
    this.#results[index] = result;
    this.#consumed += inputSize;
    this.#produced += result.length;
  }

  #report(): void {
    if (!this.settings.onProgress) return;
    this.#total ??= this.inputs.reduce<number>((sum, _, i) => sum + this.#input(i).length, 0);
    this.direction.report(this.settings, this.#consumed, this.#produced, this.#total);
  }

  *#batches(): Routine<void> {
    const { direction, settings, inputs } = this;
    const limit = tasksOf(settings);
    const finished: (() => void)[] = [];
    for (let next = 0, unfinished = 0; next < inputs.length || unfinished > 0;) {
      if (next < inputs.length && unfinished - finished.length < limit && finished.length < limit) {
        const batch = new Batch(direction, settings);
        const indices: number[] = [];
        const sizes: number[] = [];
        for (
          ;
          next < inputs.length && batch.cost < BATCH_COST && batch.bytes < BATCH_BYTES;
          next++
        ) {
          const input = this.#input(next);
          const room = direction.itemRoom(settings, input);
          (room > 0 ? indices : this.#rest).push(next);
          if (room === 0) continue;
          batch.add(input, room);
          sizes.push(input.length);
        }
        unfinished++;
        this.runner.account?.spend(batch.cost);
        batch.start(this.runner, (deliver) =>
          finished.push(() =>
            deliver((i, bytes, succeeded) => {
              const index = indices[i] ?? 0;
              if (succeeded) this.#finish(index, sizes[i] ?? 0, copyAsResult(bytes));
              else this.#rest.push(index);
            }),
          ),
        );
        yield true;
      } else if (finished.length > 0) {
        finished.shift()?.();
        unfinished--;
        this.#report();
        yield true;
      } else {
        yield false;
      }
    }
  }

  /** Several at a time. Of several failures, the one with the lowest index is thrown. */
  *#others(): Routine<void> {
    const waiting = this.#rest.sort((a, b) => b - a);
    const active = new Map<number, Routine<void>>();
    let failure: { index: number; error: unknown } | undefined;
    try {
      while (active.size > 0 || (waiting.length > 0 && !failure)) {
        const index = failure || active.size >= concurrencyOf(this.settings) ? -1 : waiting.pop();
        let moved = index !== undefined && index >= 0;
        if (index !== undefined && moved) active.set(index, this.#one(index));
        for (const [each, routine] of active) {
          try {
            const step = routine.next();
            if (step.done) active.delete(each);
            moved ||= step.done === true || step.value;
          } catch (error) {
            active.delete(each);
            moved = true;
            if (!failure || each < failure.index) failure = { index: each, error };
          }
        }
        yield moved;
      }
    } finally {
      for (const routine of active.values()) routine.return();
    }
    if (failure) throw blame(failure.error, failure.index);
  }

  *#one(index: number): Routine<void> {
    const source = new BytesSource(this.#bytes(index));
    const quiet = { ...this.settings, onProgress: undefined };
    const result = yield* this.direction.toBuffer(this.runner, quiet, source);
    this.#finish(index, source.length, result);
    this.#report();
  }
}

function listOf(inputs: unknown): unknown[] {
  if (isObject(inputs) && Symbol.iterator in inputs && !ArrayBuffer.isView(inputs)) {
    return Array.from(inputs as Iterable<unknown>);
  }
  throw wrongType('inputs', 'an array or other iterable of inputs', inputs);
}

export async function callMany<O, S extends Settings>(
  direction: Direction<O, S>,
  inputs: unknown,
  options: O | undefined,
): Promise<Bytes[]> {
  const list = listOf(inputs);
  const settings = direction.settings(options);
  const many = new ManyCall(direction, settings, list);
  try {
    sparePrefix(settings);
    return await many.runner.run(admitted(many.runner, many.demand, many.run()), settings.signal);
  } finally {
    releasePrefix(settings);
  }
}

export function callManySync<O, S extends Settings>(
  direction: Direction<O, S>,
  inputs: unknown,
  options: O | undefined,
): Bytes[] {
  const list = listOf(inputs);
  const settings = direction.settings(options);
  const many = new ManyCall(direction, settings, list);
  try {
    return many.runner.runSync(many.run(), settings.signal);
  } finally {
    releasePrefix(settings);
  }
}
