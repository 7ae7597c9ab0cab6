// What compressing and decompressing a buffer differ in. The rest of this folder serves both.
import { addon, Reader, type CodeBatch, type CodeItem } from '../engine/addon.js';
import type { Demand } from '../engine/loop/admission.js';
import { CALL_COST, DECODE_COST_PER_BYTE, DECODE_FRAME_COST } from '../engine/cost.js';
import { outputLimitError, sizeMismatchError, targetTooSmallError } from '../pipeline/faults.js';
import { hasPrefix } from '../engine/recipe.js';
import type { Routine, Runner } from '../engine/loop/runner.js';
import { allocate, KiB, MiB } from '../engine/memory/scratch.js';
import { frameBound, parseHeader } from '../format/header.js';
import { survey, type Survey } from '../format/scanner.js';
import { checkUnmoved, type Bytes } from '../input.js';
import type { Settings } from '../options/common.js';
import {
  compressSettings,
  costPerByte,
  referenceCost,
  type CompressOptions,
  type CompressSettings,
} from '../options/compress.js';
import {
  BUFFER_LIMITS,
  decompressSettings,
  type DecompressOptions,
  type DecompressSettings,
} from '../options/decompress.js';
import { CompressPipeline } from '../pipeline/compress-pipeline.js';
import { DecompressPipeline, type DecompressMode } from '../pipeline/decompress-pipeline.js';
import { demandOf } from '../pipeline/compress-plan.js';
import { firstFrameContent } from '../pipeline/first-frame.js';
import { MIN_JOB_SIZE } from '../pipeline/frame-plan.js';
import { runToBuffer, runToEnd } from '../pipeline/run.js';
import type { TargetSink } from '../pipeline/sinks.js';
import type { BytesSource } from '../pipeline/sources.js';
import { observerOf } from '../pipeline/transfer.js';

export interface Direction<Options, S extends Settings> {
  settings(options: Options | undefined): S;
  /** The output room for coding `input` whole as an item of a batch, or 0 if it is not one. */
  itemRoom(settings: S, input: Uint8Array): number;
  /** In nanoseconds. */
  cost(settings: S, inputSize: number, room: number): number;
  /** As `Demand.isGuess`. */
  readonly costIsGuess: boolean;
  /** Of a call on an input that is no item. */
  demand(settings: S, input: Uint8Array | string): Demand;
  readonly item: CodeItem;
  readonly batch: CodeBatch;
  /** After an item has been coded. */
  warmed(settings: S): void;
  /** For a call on many inputs. */
  report(settings: S, consumed: number, produced: number, total: number): void;
  /** Takes any input, and words any failure. */
  toBuffer(runner: Runner, settings: S, source: BytesSource): Routine<Bytes>;
  toTarget(runner: Runner, settings: S, source: BytesSource, target: TargetSink): Routine<number>;
}

function encoding(
  runner: Runner,
  settings: CompressSettings,
  { length }: BytesSource,
  reader: Reader,
) {
  const { pledgedSize = length } = settings;
  if (pledgedSize !== length) throw sizeMismatchError(pledgedSize, String(length));
  const pipeline = new CompressPipeline(runner, settings, { reader }, length);
  return { pipeline, observer: observerOf(() => pipeline.progress, settings.onProgress) };
}

export const COMPRESS: Direction<CompressOptions, CompressSettings> = {
  settings: (options) => compressSettings(options),
  itemRoom(settings, { length }) {
    const { frameSize, seekable, pledgedSize = length } = settings;
    const oneFrame = length <= frameSize && !seekable && pledgedSize === length;
    return oneFrame && length <= MIN_JOB_SIZE && !hasPrefix(settings) ? frameBound(length) : 0;
  },
  cost(settings, inputSize) {
    const { level } = settings;
    return CALL_COST + inputSize * costPerByte(settings, level) + referenceCost(settings, level);
  },
  costIsGuess: false,
  demand: (settings, { length }) => demandOf(settings, length),
  item: addon.encodeItem,
  batch: addon.encodeBatch,
  warmed: ({ references, level }) => void references[0]?.digested.add(level),
  report({ onProgress, level }, consumed, produced, total) {
    const workers = { currentJobId: 0, activeWorkers: 0, toFlushNow: 0 };
    const counts = { ingested: consumed, consumed, produced, flushed: produced };
    onProgress?.({ ...counts, ...workers, level, total });
  },
  *toBuffer(runner, settings, source) {
    const { pipeline, observer } = encoding(runner, settings, source, Reader.Collector);
    return yield* runToBuffer(source, pipeline, observer);
  },
  *toTarget(runner, settings, source, target) {
    const { pipeline, observer } = encoding(runner, settings, source, Reader.File);
    yield* runToEnd(source, pipeline, target, observer);
    return target.written;
  },
};

const MAX_ITEM_CONTENT = 1 * MiB;
/** For an item that states no size. One that needs more is decoded again the general way. */
const GUESSED_RATIO = 12;

function decoding(
  runner: Runner,
  settings: DecompressSettings,
  source: BytesSource,
  reader: Reader,
  place?: DecompressMode['place'],
) {
  const pipeline = new DecompressPipeline(
    runner,
    settings,
    { reader },
    { total: source.length, place },
  );
  return { pipeline, observer: observerOf(() => pipeline.progress, settings.onProgress) };
}

/** Decodes frames of stated size straight to their parts of `place`, and so writes every byte of it. */
function decodeInPlace(
  runner: Runner,
  settings: DecompressSettings,
  source: BytesSource,
  place: DecompressMode['place'],
) {
  const { pipeline, observer } = decoding(runner, settings, source, Reader.Collector, place);
  return runToEnd(source, pipeline, undefined, observer);
}

function checkedSurvey(settings: DecompressSettings, source: BytesSource): Survey | undefined {
  const stated = survey(source.bytes, settings.magicless);
  if (!stated || stated.size <= settings.maxOutputSize) return stated;
  throw outputLimitError(settings.maxOutputSize, stated.size);
}

export const DECOMPRESS: Direction<DecompressOptions, DecompressSettings> = {
  settings: (options) => decompressSettings(options, BUFFER_LIMITS),
  itemRoom(settings, input) {
    const header = parseHeader(input, 0, settings.magicless);
    if (typeof header === 'string' || header.skippable || hasPrefix(settings)) return 0;
    const most = Math.min(MAX_ITEM_CONTENT, settings.maxOutputSize);
    const room = header.contentSize ?? Math.min(4 * KiB + GUESSED_RATIO * input.length, most);
    return room <= most && input.length <= MIN_JOB_SIZE ? room : 0;
  },
  cost: (_settings, inputSize, room) =>
    DECODE_FRAME_COST + Math.max(room || 4 * inputSize, inputSize) * DECODE_COST_PER_BYTE,
  costIsGuess: true,
  demand(settings, input) {
    // The first frame is only the least that it holds, but walking them all is work for its turn.
    const first = typeof input === 'string' ? 0 : firstFrameContent(input, settings.magicless);
    const content = Math.max(Math.min(first, settings.maxOutputSize), 4 * input.length);
    return { cost: DECOMPRESS.cost(settings, input.length, content), isGuess: true };
  },
  item: addon.decodeItem,
  batch: addon.decodeBatch,
  warmed: () => undefined,
  report: ({ onProgress }, consumed, produced, total) =>
    onProgress?.({ consumed, produced, total }),
  *toBuffer(runner, settings, source) {
    const stated = checkedSurvey(settings, source);
    if (!stated) {
      const { pipeline, observer } = decoding(runner, settings, source, Reader.Collector);
      return yield* runToBuffer(source, pipeline, observer);
    }
    const result = allocate(stated.size); // committed only as content reaches it
    yield* decodeInPlace(runner, settings, source, { bytes: result, fresh: true });
    return result;
  },
  *toTarget(runner, settings, source, target) {
    checkUnmoved(target.bytes, target.length, 'target');
    const stated = checkedSurvey(settings, source);
    if (stated && stated.size > target.length)
      throw targetTooSmallError(target.length, stated.size);
    // Only when no JavaScript can run meanwhile is the caller's memory sure to stay.
    if (stated && runner.alone) {
      const bytes = target.bytes.subarray(0, stated.size);
      yield* decodeInPlace(runner, settings, source, { bytes, fresh: false });
      return stated.size;
    }
    const { pipeline, observer } = decoding(runner, settings, source, Reader.File);
    yield* runToEnd(source, pipeline, target, observer);
    return target.written;
  },
};
