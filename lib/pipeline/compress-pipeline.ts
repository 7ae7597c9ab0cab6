import { LevelController } from '../engine/adapt.js';
import { CoderKind, Mark, Slot, type Failure } from '../engine/addon.js';
import { earlyEndError, encodeError } from '../engine/faults.js';
import { hasPrefix, nativesOf } from '../engine/recipe.js';
import type { Runner } from '../engine/runner.js';
import { now } from '../engine/timers.js';
import { concurrencyOf } from '../options/common.js';
import { costPerByte, type CompressSettings } from '../options/compress.js';
import type { Progress } from '../progress.js';
import { planEncoding } from './encoding-plan.js';
import { Pipeline, type Ends } from './pipeline.js';

/** A pipeline that compresses. */
export class CompressPipeline extends Pipeline<Progress> {
  readonly #controller: LevelController | undefined;
  #level: number;

  constructor(
    runner: Runner,
    readonly settings: CompressSettings,
    ends: Ends,
    /** The exact size of the input, if known. */
    readonly total = settings.pledgedSize,
  ) {
    const plan = planEncoding(settings, total);
    super(runner, { kind: CoderKind.Encoding, plan, dictionaries: nativesOf(settings) }, ends);
    const { level, adapt } = settings;
    this.#level = level;
    const workers = plan.usual.parallel ? plan.usual.workers : concurrencyOf(settings);
    this.#controller = adapt && new LevelController(level, adapt, workers);
  }

  get progress(): Progress {
    const flushed = this.bytesWritten;
    const progress: Progress = {
      ingested: this.bytesRead,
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

  /** Ends the frame, if anything was written to it. */
  endFrame(): void {
    const { total, settings } = this;
    const ingested = this.refresh().bytesRead;
    const written = ingested % settings.frameSize;
    // Refused even if the frame has yet to state its size, so that small trials show it too.
    if (total !== undefined && written > 0 && ingested < total) {
      throw earlyEndError(Math.min(total - ingested + written, settings.frameSize), written);
    }
    this.mark(Mark.EndFrame);
  }

  protected explain(failure: Failure): Error {
    return encodeError(failure, this.total);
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
}
