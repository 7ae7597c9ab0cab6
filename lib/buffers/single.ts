// Calls on one buffer. A small input is coded whole as an item; all else, and any item that fails,
// goes the general way.
import { admitted } from '../engine/loop/admission.js';
import { countCopy, hasRoomForCopy } from '../engine/memory/copies.js';
import { noteUse } from '../engine/memory/idle.js';
import { hasPrefix, nativesOf, releasePrefix, sparePrefix } from '../engine/recipe.js';
import { copyAsResult, privateCopy } from '../engine/memory/results.js';
import { MOST_BLOCKING_COST, Runner, type Routine } from '../engine/loop/runner.js';
import { borrow, giveBack } from '../engine/memory/scratch.js';
import { throwIfAborted } from '../errors.js';
import { binaryBytes, checkedInput, inputBytes, isShared, type Bytes } from '../input.js';
import type { Settings } from '../options/common.js';
import { MIN_JOB_SIZE } from '../pipeline/frame-plan.js';
import { TargetSink } from '../pipeline/sinks.js';
import { BytesSource } from '../pipeline/sources.js';
import type { Direction } from './directions.js';
import { callSmall } from './small-calls.js';

/** Where a call's output goes, and what the call then gives. */
interface Destination<T> {
  take(output: Buffer): T;
  fill<S extends Settings>(
    direction: Direction<never, S>,
    runner: Runner,
    settings: S,
    source: BytesSource,
  ): Routine<T>;
}

export const NEW_BUFFER: Destination<Bytes> = {
  take: copyAsResult,
  fill: (direction, ...call) => direction.toBuffer(...call),
};

export function into(given: unknown, input: unknown): Destination<number> {
  const bytes = binaryBytes(given, 'target');
  if (typeof input !== 'string' && overlap(bytes, inputBytes(input))) {
    throw new RangeError('"target" overlaps "input". Pass separate memory for each.');
  }
  const target = new TargetSink(bytes);
  return {
    take: (output) => target.copy(output),
    fill: (direction, ...call) => direction.toTarget(...call, target),
  };
}

function overlap(a: Uint8Array, b: Uint8Array): boolean {
  const end = Math.min(a.byteOffset + a.length, b.byteOffset + b.length);
  return a.buffer === b.buffer && Math.max(a.byteOffset, b.byteOffset) < end;
}

export function callSync<O, S extends Settings, T>(
  direction: Direction<O, S>,
  destination: Destination<T>,
  given: unknown,
  options: O | undefined,
): T {
  const settings = direction.settings(options);
  try {
    throwIfAborted(settings.signal);
    const input = inputBytes(given);
    const room = settings.onProgress ? 0 : direction.itemRoom(settings, input);
    if (room > 0 && direction.cost(settings, input.length, room) <= MOST_BLOCKING_COST) {
      noteUse();
      const steady = isShared(input) ? privateCopy(input) : input;
      const output = borrow(room);
      try {
        const written = direction.item(settings.params, nativesOf(settings), steady, output);
        if (written >= 0) return destination.take(output.subarray(0, written));
      } finally {
        giveBack(output);
      }
    }
    const runner = new Runner();
    const routine = destination.fill(direction, runner, settings, new BytesSource(input));
    return runner.runSync(routine, settings.signal, !settings.onProgress);
  } finally {
    releasePrefix(settings);
  }
}

async function callGeneral<S extends Settings, T>(
  direction: Direction<never, S>,
  destination: Destination<T>,
  input: Uint8Array | string,
  settings: S,
): Promise<T> {
  const runner = new Runner();
  const routine = destination.fill(direction, runner, settings, new BytesSource(input));
  const demand = direction.demand(settings, input);
  return runner.run(admitted(runner, demand, routine), settings.signal);
}

/** For an item that has failed. It was copied at the call, so that copy is the one to go on with. */
function callAgain<S extends Settings, T>(
  direction: Direction<never, S>,
  destination: Destination<T>,
  lent: Buffer,
  settings: S,
): Promise<T> {
  const copy = Buffer.from(lent);
  countCopy(copy.length);
  return callGeneral(direction, destination, copy, settings).finally(() => countCopy(-copy.length));
}

/** May throw. */
export function call<O, S extends Settings, T>(
  direction: Direction<O, S>,
  destination: Destination<T>,
  given: unknown,
  options: O | undefined,
): Promise<T> {
  const input = checkedInput(given);
  const settings = direction.settings(options);
  if (!hasPrefix(settings)) return callWith(direction, destination, input, settings);
  sparePrefix(settings);
  return callGeneral(direction, destination, input, settings).finally(() =>
    releasePrefix(settings),
  );
}

/** {@link call}, with its options already checked. May throw. */
export function callWith<S extends Settings, T>(
  direction: Direction<never, S>,
  destination: Destination<T>,
  given: Uint8Array | string,
  settings: S,
): Promise<T> {
  throwIfAborted(settings.signal);
  const batchable = !settings.onProgress && hasRoomForCopy();
  if (!batchable || given.length > MIN_JOB_SIZE) {
    return callGeneral(direction, destination, given, settings);
  }
  const input = typeof given === 'string' ? Buffer.from(given) : given;
  const room = direction.itemRoom(settings, input);
  if (room === 0) return callGeneral(direction, destination, given, settings);
  return callSmall(direction, settings, input, room, (bytes, succeeded) =>
    succeeded ? destination.take(bytes) : callAgain(direction, destination, bytes, settings),
  );
}
