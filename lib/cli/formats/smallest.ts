// On a small file, libzstd's hardest search can lose to our own encoder. So `--max` tries both.
import { COMPRESS } from '../../buffers/directions.js';
import { callWith, NEW_BUFFER } from '../../buffers/single.js';
import { syncDescriptor } from '../../fs/target/syncing.js';
import {
  compressSettings,
  type CompressOptions,
  type CompressSettings,
} from '../../options/compress.js';
import { MAXIMUM } from '../arguments/flags.js';
import { interruption } from '../process/signals.js';
import { readIfSmall, writerFor, type Codec } from './codec.js';

const OWN_LEVEL = 19;
/** That level's window. Past it, the larger window of `--max` is what counts. */
const MOST_RACED = 8 * 2 ** 20;

/** Gives `general` itself unless `options` are those of `--max`. */
export function keepingSmallest(
  options: CompressOptions,
  settings: CompressSettings,
  general: Codec,
): Codec {
  const params = new Map(Object.entries(options.params ?? {}));
  const isMaximum = Object.entries(MAXIMUM).every(
    ([name, value]) => params.get(name) === value && params.delete(name),
  );
  if (!isMaximum || settings.adapt || settings.references.length > 0) return general;
  const rival = compressSettings({
    ...options,
    level: OWN_LEVEL,
    long: undefined,
    params: Object.fromEntries(params),
  });

  return async (source, sink, watch) => {
    const content = readIfSmall(source, MOST_RACED);
    if (!content) return general(source, sink, watch);
    const frameWith = (each: CompressSettings) =>
      callWith(COMPRESS, NEW_BUFFER, content, { ...each, signal: interruption });
    const [hardest, own] = await Promise.all([frameWith(settings), frameWith(rival)]);
    const frame = own.length < hardest.length ? own : hardest;
    await writerFor(sink)(frame);
    if (typeof sink === 'object' && sink.sync) await syncDescriptor(sink.fd);
    watch?.({ consumed: content.length, produced: frame.length, level: settings.level });
    return { bytesRead: content.length, bytesWritten: frame.length };
  };
}
