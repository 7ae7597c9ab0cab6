import { Gather } from '../engine/memory/gather.js';
import { nativesOf } from '../engine/recipe.js';
import type { Runner } from '../engine/loop/runner.js';
import { borrow, giveBack, KiB } from '../engine/memory/scratch.js';
import type { Settings } from '../options/common.js';
import type { Direction } from './directions.js';

/** Gets an item's output or, if it failed, its input. Both are lent for this call only. */
type Receiver = (index: number, bytes: Buffer, succeeded: boolean) => void;

/** Small inputs with the same recipe, copied together and coded by one native call. */
export class Batch<S extends Settings> {
  /** In nanoseconds. */
  cost = 0;
  /** The scratch memory that it needs. */
  bytes = 0;
  readonly #inputs: Gather;
  /** Each item's input size and output room, in turn. */
  readonly #sizes: number[] = [];

  constructor(
    readonly direction: Direction<never, S>,
    readonly settings: S,
    /** The likely size of all its inputs. */
    expected = 0,
  ) {
    this.#inputs = new Gather(Math.max(expected, 32 * KiB));
  }

  get count(): number {
    return this.#sizes.length / 2;
  }

  add(input: Uint8Array, room: number): void {
    this.#inputs.append(input);
    this.#sizes.push(input.length, room);
    this.bytes += input.length + room;
    this.cost += this.direction.cost(this.settings, input.length, room);
  }

  /** `done` gets a function that passes each item to a receiver, and then frees the batch. */
  start(runner: Runner, done: (deliver: (receiver: Receiver) => void) => void): void {
    const { direction, settings } = this;
    const sizes = this.#sizes;
    const input = this.#inputs.take();
    const output = borrow(this.bytes - input.length);
    const table = borrow(4 * sizes.length);
    const results = new Int32Array(table.buffer, 0, sizes.length);
    results.set(sizes);

    const deliver = (receiver: Receiver) => {
      for (let i = 0, inputAt = 0, outputAt = 0; i < sizes.length; i += 2) {
        const inputSize = sizes[i] ?? 0;
        const written = results[i + 1] ?? -1;
        if (written >= 0) receiver(i / 2, output.subarray(outputAt, outputAt + written), true);
        else receiver(i / 2, input.subarray(inputAt, inputAt + inputSize), false);
        inputAt += inputSize;
        outputAt += sizes[i + 1] ?? 0;
      }
      [input, output, table].forEach(giveBack);
    };
    runner.start(
      this.cost,
      (ticket, cost) =>
        direction.batch(settings.params, nativesOf(settings), input, output, table, ticket, cost),
      () => {
        direction.warmed(settings);
        done(deliver);
      },
    );
  }
}
