import type { Routine } from '../engine/loop/runner.js';
import type { Bytes } from '../input.js';
import type { Pipeline } from './pipeline.js';
import { collect } from './sinks.js';
import { transfer, type Observer, type Sink, type Source } from './transfer.js';

/** Takes a job from its start to its end, and closes the pipeline whatever happens. */
export function* runToEnd(
  source: Source,
  pipeline: Pipeline,
  sink: Sink | undefined,
  observer?: Observer,
): Routine<void> {
  try {
    yield* transfer(source, pipeline, sink, observer);
  } finally {
    pipeline.close();
  }
}

/** {@link runToEnd}, with all the output as one Buffer. */
export function* runToBuffer(
  source: Source,
  pipeline: Pipeline,
  observer?: Observer,
): Routine<Bytes> {
  try {
    yield* transfer(source, pipeline, undefined, observer);
    return yield* collect(pipeline);
  } finally {
    pipeline.close();
  }
}
