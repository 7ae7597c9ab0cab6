import { salvage, type Damage } from '../../files/salvage/index.js';
import { salvageInput } from '../../files/salvage/input.js';
import type { DecompressSettings } from '../../options/decompress.js';
import { labelOf } from '../inputs/source.js';
import { CommandError, explain } from '../process/failure.js';
import { interruption } from '../process/signals.js';
import type { Report } from '../reporting/report.js';
import { writerFor, type Codec } from './codec.js';

/** The message without its advice, which is mostly to do what is being done. */
export const causeOf = (error: unknown) => explain(error).replace(/\. .*/s, '');

function describe({ start, end, outputOffset, unverified, cause }: Damage): string {
  const effect =
    unverified > 0
      ? `The ${unverified} bytes at offset ${outputOffset} of the output are in doubt, and more may be missing after them`
      : `Any content that it had is missing at offset ${outputOffset} of the output`;
  return `gap from offset ${start} to ${end}. ${causeOf(cause)}. ${effect}`;
}

/** `--salvage`. A gap makes the run fail, but the target is kept unless nothing was saved. */
export function salvageCodec(settings: DecompressSettings, report: Report): Codec {
  return async (source, sink, onProgress) => {
    const name = labelOf(source.path);
    const archive = await salvageInput(
      source,
      source.isFile ? source.stats : undefined,
      interruption,
    );
    function onGap(damage: Damage): void {
      const isAll = damage.end - damage.start === archive.size && damage.unverified === 0;
      if (isAll)
        throw new CommandError(`${name}: nothing could be salvaged. ${causeOf(damage.cause)}`);
      report.fail(new CommandError(`${name}: ${describe(damage)}`));
    }
    const watched = { ...settings, onProgress, signal: interruption };
    return salvage(archive, watched, writerFor(sink), onGap).finally(() => archive.close());
  };
}
