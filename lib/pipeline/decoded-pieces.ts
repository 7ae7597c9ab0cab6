import { Reader } from '../engine/addon.js';
import { Runner } from '../engine/loop/runner.js';
import { closedError } from '../errors.js';
import type { DecompressSettings } from '../options/decompress.js';
import { DecompressPipeline } from './decompress-pipeline.js';
import { runToEnd } from './run.js';
import { WriteSink } from './sinks.js';
import { ReadSource, type Read } from './sources.js';
import { observerOf } from './transfer.js';

/**
 * Decodes what `read` gives, a little ahead of whoever asks. Each piece is lent until the next is asked
 * for. `total` is the size of the input, where known.
 */
export async function* decodedPieces(
  read: Read,
  settings: DecompressSettings,
  total: number | undefined,
): AsyncGenerator<Buffer, void> {
  const runner = new Runner();
  const pipeline = new DecompressPipeline(
    runner,
    settings,
    { reader: Reader.Stream, mostAhead: 0 },
    { total },
  );
  let lent: { piece: Buffer; giveBack: () => void } | undefined;
  let over = false as boolean;
  let wake = () => {};
  const lend = (piece: Buffer) =>
    new Promise<void>((giveBack) => {
      lent = { piece, giveBack };
      wake();
    });
  const observer = observerOf(() => pipeline.progress, settings.onProgress);
  const job = runToEnd(
    new ReadSource(runner, read),
    pipeline,
    new WriteSink(runner, lend),
    observer,
  );
  const pumped = runner.run(job, settings.signal);
  const stop = () => ((over = true), wake());
  pumped.then(stop, stop);
  try {
    for (;;) {
      if (!lent && !over) await new Promise<void>((resolve) => (wake = resolve));
      const loan = lent;
      lent = undefined;
      if (!loan) return void (await pumped);
      yield loan.piece;
      loan.giveBack();
    }
  } finally {
    runner.cancel(closedError('file'));
  }
}
