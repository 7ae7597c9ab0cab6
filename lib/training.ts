import { Dictionary } from './options/dictionary.js';
import { unlessAborted } from './engine/loop/abort.js';
import { addon, type NativeTrainer } from './engine/addon.js';
import { Fault } from './engine/fault.js';
import { Runner } from './engine/loop/runner.js';
import { callAddon } from './engine/loop/tickets.js';
import { breathe } from './engine/loop/turn.js';
import { memoryError, throwIfAborted, wrongType, wrongValue, ZstdError } from './errors.js';
import { inputBytes, type Input } from './input.js';
import { concurrencyOf, workers } from './options/common.js';
import { DEFAULT_LEVEL, level } from './options/compress.js';
import { checkOptions, integer, isObject, oneOf, rules, signal } from './options/rules.js';

/** Inputs like those that the dictionary will be used on. */
export type Samples = Iterable<Input> | AsyncIterable<Input>;

/** The options of {@link finalizeDictionary}. */
export interface FinalizeOptions {
  /** The most bytes that the dictionary may take. Default: 110 KiB, or all that `content` needs. */
  maxSize?: number;
  /** The number by which frames will name the dictionary. By default it comes from the content. */
  id?: number;
  /** The level that the dictionary will be used at. Default 3. */
  level?: number;
  /** libzstd cannot stop a training: the call rejects at once, and its thread finishes unseen. */
  signal?: AbortSignal;
}

/** The options of {@link trainDictionary}. The defaults suit most samples. */
export interface TrainOptions extends FinalizeOptions {
  /** How to pick the content. Default `'fastcover'`, as in `zstd --train`; `'cover'` is slower. */
  algorithm?: (typeof ALGORITHMS)[number];
  /** The size of the segments that are picked, in bytes. Default: the best of `steps` sizes from 50 to 2000. */
  k?: number;
  /** Match length: 6 or 8 for fastcover (default 8), 6 to 16 for cover (default: try 6 and 8). */
  d?: number;
  /** How many values of `k` to try. Default 4 for fastcover, 40 for cover. */
  steps?: number;
  /** The share of samples to train on; the rest test it. Default 0.75 for fastcover, 1 for cover. */
  splitPoint?: number;
  /** fastcover: log of the size of the frequency table. Default 20. */
  f?: number;
  /** fastcover: from 1, the default, to 10, which is quickest and roughest. */
  accel?: number;
  /** legacy: a larger value lets more into the dictionary. Default 9. */
  selectivity?: number;
  /** Threads for the parameter search. Default `'auto'`: all cores. */
  workers?: number | 'auto';
}

/** As `Trainer::Algorithm` in src/train/trainer.h, where finalizing comes next. */
const ALGORITHMS = ['fastcover', 'cover', 'legacy'] as const;
const DEFAULT_MAX_SIZE = 110 * 1024;
const MAX_TABLES_SIZE = 2048;
const MAX_SAMPLE_BYTES = 2000 * 2 ** 20;
const MIN_TRAINED_SAMPLES = 5;

const FINALIZE_RULES = rules({
  maxSize: integer(256, 2 ** 30),
  id: integer(0, 2 ** 32 - 1),
  level,
  signal,
});
const TRAIN_RULES = rules(FINALIZE_RULES, {
  algorithm: oneOf(...ALGORITHMS),
  k: integer(16, 2 ** 20),
  d: integer(6, 16),
  steps: integer(1, 2000),
  splitPoint(value, name) {
    const takes = 'a number over 0 and at most 1';
    if (typeof value !== 'number') throw wrongType(name, takes, value);
    if (!(value > 0 && value <= 1)) throw wrongValue(name, takes, value);
  },
  f: integer(1, 28),
  accel: integer(1, 10),
  selectivity: integer(1, 31),
  workers,
});

function trainingError(why: string, count: number, bytes: number, needed: number): ZstdError {
  return new ZstdError(
    'ZSTD_TRAINING',
    `No dictionary can be made from ${count} samples of ${bytes} bytes in all: ${why}. Pass at ` +
      `least ${needed} that are not empty; a few thousand, of 100 times maxSize in all, do best.`,
  );
}

async function addSamples(trainer: NativeTrainer, samples: unknown, signal?: AbortSignal) {
  const iterable = isObject(samples) && !ArrayBuffer.isView(samples);
  if (!iterable || !(Symbol.iterator in samples || Symbol.asyncIterator in samples)) {
    throw wrongType('samples', 'an iterable or async iterable of inputs', samples);
  }
  let [index, count, bytes] = [0, 0, 0];
  for await (const sample of samples as AsyncIterable<unknown>) {
    await breathe();
    throwIfAborted(signal);
    const view = inputBytes(sample, `samples[${index++}]`);
    if (view.length === 0) continue;
    count++;
    bytes += view.length;
    if (bytes > MAX_SAMPLE_BYTES) {
      throw new ZstdError('ZSTD_TRAINING', 'The samples are over 2000 MiB. Pass a part of them.');
    }
    callAddon(() => trainer.addSample(view));
  }
  return { count, bytes };
}

function* trained(runner: Runner, trainer: NativeTrainer, settings: Record<string, number>) {
  let done = false as boolean;
  runner.expect(
    (ticket) => trainer.train(settings, ticket),
    () => (done = true),
  );
  while (!done) yield false;
  return trainer.result();
}

async function build(
  samples: unknown,
  options: TrainOptions,
  chosen: { algorithm: number; maxSize: number; splitPoint: number; d?: number; steps?: number },
  needed: number,
  content?: Uint8Array,
): Promise<Dictionary> {
  const { id = 0, k = 0, f = 0, accel = 0, selectivity = 0, workers = 'auto', signal } = options;
  const settings = {
    ...{ id, k, f, accel, selectivity, level: options.level || DEFAULT_LEVEL },
    ...{ threads: concurrencyOf({ workers }), d: 0, steps: 0, ...chosen },
  };
  throwIfAborted(signal);
  const trainer = callAddon(() => new addon.Trainer());
  try {
    if (content) callAddon(() => trainer.setContent(content));
    const { count, bytes } = await unlessAborted(addSamples(trainer, samples, signal), signal);
    if (count < needed) throw trainingError('they are too few', count, bytes, needed);
    const runner = new Runner();
    const result = await runner.run(trained(runner, trainer, settings), signal);
    if (Buffer.isBuffer(result)) return new Dictionary(result);
    if (result.fault === Fault.Memory) throw memoryError(result.reason);
    throw trainingError(result.reason, count, bytes, needed);
  } finally {
    trainer.close();
  }
}

/**
 * Trains a dictionary for small inputs that are like `samples`, off the event loop and on all cores.
 * It needs at least 7 samples. A few thousand, of about 100 times `maxSize` in all, do best.
 *
 * @example
 * const dictionary = await trainDictionary(records, { maxSize: 32 * 1024 });
 * await writeFile('records.dict', dictionary.bytes);
 */
export async function trainDictionary(samples: Samples, given?: TrainOptions): Promise<Dictionary> {
  const options = checkOptions(given, TRAIN_RULES);
  const { algorithm = 'fastcover', maxSize = DEFAULT_MAX_SIZE, k = 0 } = options;
  const fast = algorithm === 'fastcover';
  const { d = fast ? 8 : 0, steps = fast ? 4 : 0, splitPoint = fast ? 0.75 : 1 } = options;
  if (fast && d !== 6 && d !== 8) throw wrongValue('d', '6 or 8 for fastcover', d);
  if (k > maxSize) throw wrongValue('k', `at most maxSize, which is ${maxSize}`, k);
  const chosen = { algorithm: ALGORITHMS.indexOf(algorithm), maxSize, splitPoint, d, steps };
  return build(samples, options, chosen, Math.ceil(MIN_TRAINED_SAMPLES / splitPoint));
}

/**
 * Makes a dictionary from `content` that you have chosen, and adds tables that suit `samples`. Put
 * the most useful content last: it is the cheapest to refer to, and is kept if not all fits.
 */
export async function finalizeDictionary(
  content: Input | Dictionary,
  samples: Samples,
  given?: FinalizeOptions,
): Promise<Dictionary> {
  const options = checkOptions(given, FINALIZE_RULES);
  const bytes = content instanceof Dictionary ? content.bytes : inputBytes(content, 'content');
  const { maxSize = bytes.length + MAX_TABLES_SIZE } = options;
  const chosen = { algorithm: ALGORITHMS.length, maxSize, splitPoint: 1 };
  return build(samples, options, chosen, 1, bytes.subarray(-maxSize));
}
