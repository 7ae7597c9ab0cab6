import { closedError } from '../errors.js';
import { pump, type Read } from '../files/pump.js';
import type { DecompressSettings } from '../options/decompress.js';
import { Decoding } from './decoding.js';
import { Runner } from './runner.js';
import { KiB } from './scratch.js';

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
  const decoding = new Decoding(runner, settings, { total, maxStep: 512 * KiB });
  let lent: { piece: Buffer; giveBack: () => void } | undefined;
  let over = false as boolean;
  let wake = () => {};
  const lend = (piece: Buffer) =>
    new Promise<void>((giveBack) => {
      lent = { piece, giveBack };
      wake();
    });
  const pumped = runner.run(pump(read, decoding, lend), settings.signal);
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
