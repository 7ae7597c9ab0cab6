// The event loop's part in a job: staging input, taking output and reporting progress.
import { Interest } from '../engine/addon.js';
import type { Routine } from '../engine/loop/runner.js';
import { reporter } from '../progress.js';
import type { Pipeline } from './pipeline.js';

export interface Source {
  /** Gives the pipeline what it has for it. True if anything changed. */
  feed(pipeline: Pipeline): boolean;
  /** It has bytes for which there was no room. */
  readonly blocked: boolean;
  /** It has nothing more, and waits for the pipeline to settle. */
  readonly exhausted: boolean;
}

export interface Sink {
  /** Takes some output, if it can. True if anything changed. */
  drain(pipeline: Pipeline): boolean;
  /** It would take output now. */
  readonly ready: boolean;
  /** It has dealt with all that it has taken. */
  readonly idle: boolean;
}

/** For a pipeline that reads its own input. */
export const NO_SOURCE: Source = { feed: () => false, blocked: false, exhausted: true };

/** Hears of progress. One that is not `wanted` costs nothing. */
export interface Observer {
  readonly wanted: boolean;
  report(): void;
}

export function observerOf<P extends object>(
  read: () => P,
  onProgress: ((progress: P) => void) | undefined,
): Observer | undefined {
  return onProgress && { wanted: true, report: reporter(read, onProgress) };
}

/**
 * Ends once the source is exhausted, the pipeline has settled and the sink has all its output. A
 * failure is thrown after the output that came before it. Without a sink, output stays in the pipeline.
 */
export function* transfer(
  source: Source,
  pipeline: Pipeline,
  sink: Sink | undefined,
  observer?: Observer,
): Routine<void> {
  for (;;) {
    pipeline.advance();
    const drained = sink?.drain(pipeline) ?? false;
    const fed = source.feed(pipeline);
    // What the next line learns, the sink has yet to see.
    const touched = pipeline.stale;
    // At once, since the next pass may be a whole turn away.
    pipeline.advance();
    if (observer?.wanted) observer.report();
    if (pipeline.closed) yield true; // by a callback, whose cancellation is thrown here

    const delivered = !sink || (pipeline.held === 0 && sink.idle);
    if (pipeline.error && delivered) throw pipeline.error;
    if (source.exhausted && pipeline.settled && delivered) return;
    const moved = fed || drained || touched || pipeline.stale;
    if (!moved) {
      const room = source.blocked ? Interest.Room : Interest.None;
      const output = sink?.ready ? Interest.Output : Interest.None;
      const rest =
        source.exhausted && !pipeline.ended && !pipeline.settled
          ? Interest.CaughtUp
          : Interest.None;
      pipeline.watch(room | output | rest, observer?.wanted ?? false);
    }
    yield moved;
  }
}
