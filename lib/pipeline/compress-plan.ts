// How a sequence of bytes is to be cut into frames, and each compressed.
import type { Demand } from '../engine/loop/admission.js';
import { MAX_BLOCK_SIZE } from '../format/header.js';
import { concurrencyOf } from '../options/common.js';
import { costPerByte, referenceCost, type CompressSettings } from '../options/compress.js';
import { MAX_WHOLE_FRAME, MIN_JOB_SIZE, planFrame, type FramePlan } from './frame-plan.js';

/** As `CompressStage::Plan` in src/pipeline/coders/compress_stage.h. */
export interface CompressPlan {
  usual: FramePlan;
  /** For a last frame that is known to be shorter than the others. */
  last: FramePlan | undefined;
  /** The exact size of the input, if known. */
  total: number | undefined;
  frameSize: number | undefined;
  /**
   * A frame that ends within this many bytes is compressed whole, and states its size. One that is
   * flushed within them uses no workers, unless the plan `insistsOnWorkers`.
   */
  gate: number;
  insistsOnWorkers: boolean;
  /** Whole frames are the parallel jobs, in place of ZSTDMT's. */
  framesAreJobs: boolean;
  threads: number;
  seekable: boolean;
  /** In nanoseconds, as is the next. */
  costPerByte: number;
  referenceCost: number;
}

const FIRST_ULTRA_LEVEL = 20;

function gateOf(
  { frameSize, workers, level }: CompressSettings,
  total: number | undefined,
  reach: number,
) {
  if (frameSize <= MAX_WHOLE_FRAME) return frameSize;
  if (total !== undefined) return MIN_JOB_SIZE;
  // The highest levels take up to 700 MiB for a frame of unknown size, however short it turns out.
  if (workers === 0) return level >= FIRST_ULTRA_LEVEL ? MAX_WHOLE_FRAME : MAX_BLOCK_SIZE;
  // A flush would end the one job that has the dictionary or the prefix.
  return Math.min(Math.max(reach, MIN_JOB_SIZE), MAX_WHOLE_FRAME);
}

function makePlan(settings: CompressSettings, total: number | undefined): CompressPlan {
  const { frameSize, workers, adapt, seekable, level } = settings;
  const usual = planFrame(settings, total === undefined ? total : Math.min(total, frameSize));
  const rest = total !== undefined && total > frameSize ? total % frameSize : 0;
  return {
    usual,
    last: rest > 0 ? planFrame(settings, rest) : undefined,
    total,
    frameSize: frameSize === Infinity ? undefined : frameSize,
    gate: gateOf(settings, total, adapt ? 0 : usual.reach),
    insistsOnWorkers: workers !== 'auto' || adapt !== undefined,
    framesAreJobs: frameSize <= MAX_WHOLE_FRAME && workers !== 0,
    threads: concurrencyOf(settings),
    seekable,
    costPerByte: costPerByte(settings, level),
    referenceCost: 0,
  };
}

/** The last plan for each set of parameters: a server asks for the same one again and again. */
const lastPlans = new WeakMap<Int32Array, { key: string; plan: CompressPlan }>();

export function planCompression(
  settings: CompressSettings,
  total: number | undefined,
): CompressPlan {
  const { params, frameSize, workers, adapt, seekable, references } = settings;
  const reference = references[0] && `${references[0].kind}:${references[0].size}`;
  const key = `${total} ${frameSize} ${workers} ${!adapt} ${seekable} ${reference}`;
  let last = lastPlans.get(params);
  if (last?.key !== key) lastPlans.set(params, (last = { key, plan: makePlan(settings, total) }));
  last.plan.referenceCost = referenceCost(settings, settings.level);
  return last.plan;
}

/** What compressing `total` bytes takes. */
export function demandOf(settings: CompressSettings, total: number): Demand {
  return demandOfPlan(planCompression(settings, total), total, total);
}

/** For `part` of `total` bytes. The memory is one job, the ring around it, and both ends. */
export function demandOfPlan(plan: CompressPlan, total: number, part: number) {
  const { usual, framesAreJobs, frameSize = Infinity, threads, costPerByte, referenceCost } = plan;
  const { jobSize, jobMemory, workers } = usual;
  return {
    cost: part * costPerByte + referenceCost,
    memory: jobMemory + Math.min(2 * jobSize + 8 * MIN_JOB_SIZE, 2 * total),
    cores: framesAreJobs ? Math.min(threads, Math.ceil(part / frameSize)) : workers,
  };
}
