// Calls on one buffer. A small input is coded whole as an item; all else, and any item that fails,
// goes the general way.
import { admitted } from '../engine/loop/admission.js';
import { noteUse } from '../engine/memory/idle.js';
import { hasPrefix, nativesOf, releasePrefix } from '../engine/recipe.js';
import { copyAsResult } from '../engine/memory/results.js';
import { Runner, type Routine } from '../engine/loop/runner.js';
import { borrow, giveBack } from '../engine/memory/scratch.js';
import { throwIfAborted } from '../errors.js';
import { binaryBytes, inputBytes, type Bytes } from '../input.js';
import type { Settings } from '../options/common.js';
import { TargetSink } from '../pipeline/sinks.js';
import { BytesSource } from '../pipeline/sources.js';
import type { Direction } from './directions.js';
import { callSmall, hasRoomForSmallCall } from './small-calls.js';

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
    if (room > 0) {
      noteUse();
      const output = borrow(room);
      try {
        const written = direction.item(settings.params, nativesOf(settings), input, output);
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
  input: Uint8Array,
  settings: S,
): Promise<T> {
  const runner = new Runner();
  const routine = destination.fill(direction, runner, settings, new BytesSource(input));
  const demand = direction.demand(settings, input.length);
  return runner.run(admitted(runner, demand, routine), settings.signal);
}

/** May throw. */
export function call<O, S extends Settings, T>(
  direction: Direction<O, S>,
  destination: Destination<T>,
  given: unknown,
  options: O | undefined,
): Promise<T> {
  const input = inputBytes(given);
  const settings = direction.settings(options);
  if (!hasPrefix(settings)) return callWith(direction, destination, input, settings);
  return callGeneral(direction, destination, input, settings).finally(() =>
    releasePrefix(settings),
  );
}

/** {@link call}, with its options already checked. May throw. */
export function callWith<S extends Settings, T>(
  direction: Direction<never, S>,
  destination: Destination<T>,
  input: Uint8Array,
  settings: S,
): Promise<T> {
  throwIfAborted(settings.signal);
  const batchable = !settings.onProgress && hasRoomForSmallCall();
  const room = batchable ? direction.itemRoom(settings, input) : 0;
  if (room === 0) return callGeneral(direction, destination, input, settings);
  return callSmall(direction, settings, input, room, (bytes, succeeded) =>
    succeeded
      ? destination.take(bytes)
      : callGeneral(direction, destination, Buffer.from(bytes), settings),
  );
}
