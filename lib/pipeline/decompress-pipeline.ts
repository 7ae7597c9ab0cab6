import { CoderKind, Slot, type Failure } from '../engine/addon.js';
import { decodeError, truncatedError } from './faults.js';
import { nativesOf } from '../engine/recipe.js';
import { DECODE_COST_PER_BYTE } from '../engine/cost.js';
import type { Demand } from '../engine/loop/admission.js';
import type { Runner } from '../engine/loop/runner.js';
import { allocate } from '../engine/memory/scratch.js';
import type { ZstdError } from '../errors.js';
import { firstFrameContent } from './first-frame.js';
import type { Bytes } from '../input.js';
import { concurrencyOf } from '../options/common.js';
import type { DecompressSettings } from '../options/decompress.js';
import type { DecompressProgress } from '../progress.js';
import { Pipeline, type Ends } from './pipeline.js';

/** As `Decoder::Position` in src/decode/decoder.h. */
export const enum Position {
  BetweenFrames,
  BetweenBlocks,
  InsideBlock,
}

const USUAL_RATIO = 4;

export interface DecompressMode {
  /** The size of the input, for progress. */
  total?: number;
  /**
   * Receives the content, when every frame states its size and they add up to this. No user may be
   * able to reach it meanwhile. `fresh` says that its pages have never been touched.
   */
  place?: { bytes: Uint8Array; fresh: boolean };
  /** Stop at the end of the first frame that has content. */
  oneFrame?: boolean;
}

/** A pipeline that decompresses. */
export class DecompressPipeline extends Pipeline<DecompressProgress> {
  readonly #total: number | undefined;
  /** The content that has been accounted for. */
  #spent = 0;

  constructor(
    runner: Runner,
    readonly settings: DecompressSettings,
    ends: Ends,
    { total, place, oneFrame = false }: DecompressMode = {},
  ) {
    const { params, legacy, maxOutputSize } = settings;
    // As `DecompressStage::Plan` in src/pipeline/coders/decompress_stage.h.
    const plan = {
      params,
      legacy,
      threads: settings.workers === 0 ? 0 : concurrencyOf(settings),
      maxOutputSize: maxOutputSize < Number.MAX_SAFE_INTEGER ? maxOutputSize : undefined,
      oneFrame,
      placeIsFresh: place?.fresh ?? false,
    };
    const dictionaries = nativesOf(settings);
    super(runner, { kind: CoderKind.Decompress, plan, dictionaries, place: place?.bytes }, ends);
    this.#total = total;
  }

  get progress(): DecompressProgress {
    const progress: DecompressProgress = {
      consumed: this.slot(Slot.Consumed),
      produced: this.slot(Slot.Produced),
    };
    if (this.#total !== undefined) progress.total = this.#total;
    return progress;
  }

  /** Where the input so far ends. */
  get position(): Position {
    return this.slot(Slot.Position);
  }

  /** More output could come without more input. */
  get hasMore(): boolean {
    return this.slot(Slot.HasMore) === 1;
  }

  /** With `oneFrame`: that frame has ended. */
  get frameEnded(): boolean {
    return this.slot(Slot.FrameEnded) === 1;
  }

  /** The input so far ends exactly where a skippable frame does. */
  get afterSkippable(): boolean {
    return this.slot(Slot.AfterSkippable) === 1 && !this.hasMore;
  }

  /** Pauses once `bytes` have been made in all. From then on, `write` always has room. */
  setQuota(bytes: number): void {
    this.native.setQuota(Math.min(bytes, Number.MAX_SAFE_INTEGER));
    this.touch();
  }

  /** With `oneFrame`, once `settled`: a copy of the input that has not been decoded. */
  unread(): Bytes {
    const bytes = allocate(this.bytesRead - this.slot(Slot.Consumed));
    this.native.unread(bytes);
    return bytes;
  }

  /** The dictionary that the input began with, if it did and none was given. */
  leadingDictionary(): Buffer | undefined {
    return this.native.leadingDictionary();
  }

  /** Once `settled`: the error for input that ends here, if it may not. */
  truncation(): ZstdError | undefined {
    if (this.bytesRead > 0 && this.position === Position.BetweenFrames) return undefined;
    return truncatedError(this.bytesRead, this.slot(Slot.FrameOffset));
  }

  protected demandOf(content: number): Demand {
    return { cost: content * DECODE_COST_PER_BYTE };
  }

  protected override contentOf(bytes: Uint8Array, atHand: number): number {
    const first = this.bytesRead === 0 ? firstFrameContent(bytes, this.settings.magicless) : 0;
    return Math.max(USUAL_RATIO * atHand, first);
  }

  /** Bulk input is seldom cut between two blocks. */
  protected get isBetweenMessages(): boolean {
    return this.position !== Position.InsideBlock;
  }

  /** Only progress shows how long a call is, even one that needs nothing else of the event loop. */
  protected override progressInterval(wanted: boolean): number {
    return super.progressInterval(wanted || this.runner.account !== undefined);
  }

  protected override advanced(): void {
    const produced = this.slot(Slot.Produced);
    (this.turns ?? this.runner.account)?.spend((produced - this.#spent) * DECODE_COST_PER_BYTE);
    this.#spent = produced;
  }

  protected explain(failure: Failure): Error {
    return decodeError(
      failure,
      this.settings,
      this.native.frameHead(),
      this.slot(Slot.FrameOffset),
    );
  }
}
