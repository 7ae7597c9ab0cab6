// Decodes chosen frames of a file.
import { DictionaryKind, Reader } from '../../engine/addon.js';
import { Runner, type Routine } from '../../engine/loop/runner.js';
import { Reference } from '../../engine/recipe.js';
import { ZstdError } from '../../errors.js';
import { parseHeader } from '../../format/header.js';
import type { DecompressSettings } from '../../options/decompress.js';
import { decodedPieces } from '../../pipeline/decoded-pieces.js';
import { DecompressPipeline } from '../../pipeline/decompress-pipeline.js';
import { ReadSource, type Read } from '../../pipeline/sources.js';
import { transfer } from '../../pipeline/transfer.js';
import { shifted } from '../../seekable/checks.js';
import type { Pages } from './pages.js';
import type { FrameWalker } from './walker.js';

/** Bytes of the file, from the start of a frame. */
export interface Span {
  start: number;
  end: number;
}

/** The variant of the skippable frame in which a `.warc.zst` carries its dictionary. */
const DICTIONARY_VARIANT = 13;

function readerOf(pages: Pages, { start: position, end }: Span): Read {
  return async (buffer) => {
    if (position >= end) return 0;
    const page = await pages.at(position);
    const from = position - page.start;
    const size = page.bytes.copy(buffer, 0, from, Math.min(page.end, end) - page.start);
    position += size;
    return size;
  };
}

/** Each piece is lent until the next is asked for. An error's offset is one in the file. */
export async function* contentOf(pages: Pages, span: Span, settings: DecompressSettings) {
  try {
    yield* decodedPieces(readerOf(pages, span), settings, span.end - span.start);
  } catch (error) {
    throw shifted(error, span.start);
  }
}

/** Decodes `span` for nobody, and gives what `look` then sees. */
function decode<T>(
  pages: Pages,
  span: Span,
  settings: DecompressSettings,
  look: (pipeline: DecompressPipeline) => T,
): Promise<T> {
  const runner = new Runner();
  function* run(): Routine<T> {
    const ends = { reader: Reader.Nobody, mostAhead: 0 };
    const pipeline = new DecompressPipeline(runner, settings, ends);
    try {
      yield* transfer(new ReadSource(runner, readerOf(pages, span)), pipeline, undefined);
      return look(pipeline);
    } catch (error) {
      throw shifted(error, span.start);
    } finally {
      pipeline.close();
    }
  }
  return runner.run(run(), settings.signal);
}

/** The size of the content of `span`, which fails unless it is all sound frames. */
export function verify(pages: Pages, span: Span, settings: DecompressSettings): Promise<number> {
  return decode(pages, span, settings, (pipeline) => pipeline.progress.produced);
}

/** Whether `error` lies in one frame. A limit on the output, or a lack of memory, does not. */
export function isOfFrame(error: unknown): error is ZstdError & { offset: number } {
  return error instanceof ZstdError && error.offset !== undefined;
}

/** The dictionary at the start of the file, if any, which a decoder that starts later misses. */
export async function leadingDictionary(walker: FrameWalker, settings: DecompressSettings) {
  const header = parseHeader(await walker.pages.head(0), 0, walker.magicless);
  if (typeof header === 'string' || header.variant !== DICTIONARY_VARIANT) return undefined;
  const first = await walker.frameAt(0);
  if (first.state !== 'whole') return undefined;
  const bare = { ...settings, references: [] };
  const bytes = await decode(walker.pages, first, bare, (it) => it.leadingDictionary());
  return bytes && new Reference(bytes, DictionaryKind.Detect);
}
