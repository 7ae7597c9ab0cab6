import { LevelController } from '../engine/adapt.js';
import { CoderKind, Mark, Slot, type Failure } from '../engine/addon.js';
import { earlyEndError, encodeError, sizeMismatchError } from './faults.js';
import { Gather } from '../engine/memory/gather.js';
import { hasPrefix, nativesOf } from '../engine/recipe.js';
import { USUAL_MEMORY, type Demand } from '../engine/loop/admission.js';
import { MOST_BLOCKING_COST, type Runner } from '../engine/loop/runner.js';
import { giveBack, KiB } from '../engine/memory/scratch.js';
import { callAddon } from '../engine/loop/tickets.js';
import { now } from '../engine/loop/timers.js';
import { MAX_BLOCK_SIZE } from '../format/header.js';
import { concurrencyOf } from '../options/common.js';
import { costPerByte, type CompressSettings } from '../options/compress.js';
import type { Progress } from '../progress.js';
import { demandOfPlan, planCompression, type CompressPlan } from './compress-plan.js';
import { Pipeline, type Ends } from './pipeline.js';

/** Up to this size, gathering a write is cheaper than a native call. */
const SMALL_WRITE = 4 * KiB;

/** A pipeline that compresses. */
export class CompressPipeline extends Pipeline<Progress> {
  readonly #controller: LevelController | undefined;
  readonly #plan: CompressPlan;
  #level: number;
  readonly #gathered = new Gather();
  /** What has been written here, and where in that the last flush and the last `endFrame` were. */
  #written = 0;
  #flushedAt = 0;
  #frameAt = 0;
  /** Until `#written` passes this, the engine would have nothing new to do. */
  #quietUntil = 0;

  constructor(
    runner: Runner,
    readonly settings: CompressSettings,
    ends: Ends,
    /** The exact size of the input, if known. */
    readonly total = settings.pledgedSize,
  ) {
    const plan = planCompression(settings, total);
    super(runner, { kind: CoderKind.Compress, plan, dictionaries: nativesOf(settings) }, ends);
    const { level, adapt } = settings;
    this.#plan = plan;
    this.#level = level;
    const workers = plan.usual.parallel ? plan.usual.workers : concurrencyOf(settings);
    this.#controller =
      adapt && new LevelController(level, adapt, workers, (it) => costPerByte(settings, it));
  }

  get progress(): Progress {
    const flushed = this.bytesWritten;
    const progress: Progress = {
      ingested: Math.max(this.bytesRead, this.#written),
      consumed: this.slot(Slot.Consumed),
      produced: Math.max(this.slot(Slot.Produced), flushed),
      flushed,
      currentJobId: this.slot(Slot.Jobs),
      activeWorkers: this.slot(Slot.ActiveJobs),
      toFlushNow: this.slot(Slot.ToFlushNow),
      level: this.#level,
    };
    if (this.total !== undefined) progress.total = this.total;
    return progress;
  }

  /** A Worker that ends waits for each step that reads its memory, and indexing cannot be stopped. */
  override get mayBorrow(): boolean {
    return super.mayBorrow && this.#plan.referenceCost <= MOST_BLOCKING_COST;
  }

  /** Also takes small pieces that leave the engine nothing new to do. */
  override absorb(bytes: Uint8Array, length: number): number {
    const isQuiet = length <= SMALL_WRITE && this.#written + length <= this.#quietUntil;
    if (!isQuiet) return super.absorb(bytes, length);
    this.#gathered.append(bytes, length);
    this.#written += length;
    return length;
  }

  override write(bytes: Uint8Array, atHand?: number): number {
    const offered = this.#written + bytes.length;
    if (offered > (this.total ?? Infinity))
      throw sizeMismatchError(this.total ?? 0, `at least ${offered}`);
    this.#stageGathered();
    const taken = super.write(bytes, atHand);
    const written = (this.#written += taken);
    const { frameSize } = this.settings;
    const inFrame = (written - this.#frameAt) % frameSize;
    const inBlocks = Math.min(written - this.#flushedAt, inFrame);
    const toBlockEnd =
      Math.max(Math.ceil(inBlocks / MAX_BLOCK_SIZE), 1) * MAX_BLOCK_SIZE - inBlocks;
    const quiet = Math.min(toBlockEnd, frameSize - inFrame - 1);
    this.#quietUntil = Math.min(written + quiet, this.total ?? Infinity);
    return taken;
  }

  override mark(mark: Mark): void {
    this.#stageGathered();
    this.#quietUntil = 0;
    this.#flushedAt = this.#written;
    super.mark(mark);
  }

  /** Ends the frame, if anything was written to it. */
  endFrame(): void {
    const { total, settings } = this;
    const ingested = this.#written;
    const written = ingested % settings.frameSize;
    // Refused even if the frame has yet to state its size, so that small trials show it too.
    if (total !== undefined && written > 0 && ingested < total) {
      throw earlyEndError(Math.min(total - ingested + written, settings.frameSize), written);
    }
    this.#frameAt = ingested;
    this.mark(Mark.EndFrame);
  }

  /** Ends the input. `appendix`, a skippable frame, follows the content and is in the seek table. */
  endWith(appendix: Uint8Array): void {
    callAddon(() => this.native.setAppendix(appendix));
    this.mark(Mark.End);
  }

  /**
   * Frees the queues and, of a frame without workers that has been flushed, the encoder's tables. Later
   * bytes then depend on when this was called, which only HTTP may allow.
   */
  rest(): void {
    this.giveBackMemory(true);
  }

  override close(): void {
    this.#quietUntil = 0;
    this.#gathered.clear();
    super.close();
  }

  protected explain(failure: Failure): Error {
    return encodeError(failure, this.total);
  }

  protected demandOf(content: number): Demand {
    const { cost, memory } = demandOfPlan(this.#plan, this.total ?? Infinity, content);
    return { cost, memory: Math.max(memory, USUAL_MEMORY) };
  }

  protected get isBetweenMessages(): boolean {
    return this.#written === this.#flushedAt;
  }

  /** The controller must see every change. */
  protected override progressInterval(wanted: boolean): number {
    return this.#controller ? 0 : super.progressInterval(wanted);
  }

  protected override advanced(): void {
    const { settings } = this;
    const digested = this.slot(Slot.Consumed) > 0 && !hasPrefix(settings);
    if (digested) settings.references[0]?.digested.add(settings.level);

    const level = this.#controller?.observe(now(), this.progress) ?? this.#level;
    if (level === this.#level) return;
    this.#level = level;
    this.native.setLevel(level, costPerByte(settings, level));
  }

  #stageGathered(): void {
    if (this.#gathered.length === 0) return;
    const bytes = this.#gathered.take();
    // Nothing is taken only if the job has failed, which the next `advance` shows.
    for (let at = 0, taken = 1; at < bytes.length && taken > 0; at += taken) {
      taken = callAddon(() => this.native.write(bytes.subarray(at), true));
    }
    this.turns?.took(bytes.length);
    giveBack(bytes);
    this.touch();
  }
}
