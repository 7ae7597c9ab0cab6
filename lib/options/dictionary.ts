import { DictionaryKind } from '../engine/addon.js';
import { noteUse, onIdle } from '../engine/memory/idle.js';
import { Reference } from '../engine/recipe.js';
import { privateCopy } from '../engine/memory/results.js';
import { MiB } from '../engine/memory/scratch.js';
import { closedError } from '../errors.js';
import { binaryBytes, inputBytes, type BinaryInput, type Bytes, type Input } from '../input.js';
import { boolean, checkOptions, rules } from './rules.js';

/** The options of `new Dictionary`. */
export interface DictionaryOptions {
  /** Take the bytes as plain content even if they start like a trained dictionary. */
  raw?: boolean;
}

const DICTIONARY_RULES = rules({ raw: boolean });

/** Not a member, since whatever users can reach is kept for good. */
let referenceIn: (dictionary: Dictionary) => Reference;

/**
 * Content that small inputs are compressed against, so that they need not repeat it. Pass it as the
 * `dictionary` option on both sides. It is prepared once for each level, and shared by all threads.
 *
 * @example
 * const dictionary = new Dictionary(await readFile('records.dict'));
 * const packed = await compress(record, { dictionary });
 */
export class Dictionary implements Disposable {
  /** The number by which frames name it. Raw content has none, and gives 0. */
  readonly id: number;
  readonly #reference: Reference;
  #bytes: Bytes | undefined;
  #closed = false;

  /**
   * Copies `bytes`, which are a trained dictionary or else any raw content. Throws `ZSTD_DICTIONARY`
   * if they are a damaged trained dictionary.
   */
  constructor(bytes: Input, options?: DictionaryOptions) {
    const { raw } = checkOptions(options, DICTIONARY_RULES);
    const kind = raw ? DictionaryKind.Raw : DictionaryKind.Detect;
    this.#reference = new Reference(privateCopy(inputBytes(bytes, 'bytes')), kind);
    this.id = this.#reference.id;
  }

  /** A copy to save or send. Changing it does not change the dictionary. */
  get bytes(): Bytes {
    return (this.#bytes ??= privateCopy(this.#reference.bytes));
  }

  /** Frees its native memory. Calls and streams that already use it finish; new ones are refused. */
  close(): void {
    this.#closed = true;
    this.#reference.release();
  }

  [Symbol.dispose](): void {
    this.close();
  }

  static {
    referenceIn = (dictionary) => {
      if (dictionary.#closed) throw closedError('Dictionary');
      return dictionary.#reference;
    };
  }
}

export function referenceOf(dictionary: Dictionary | BinaryInput): Reference {
  if (dictionary instanceof Dictionary) return referenceIn(dictionary);
  return recall(binaryBytes(dictionary, 'dictionary', 'a Dictionary or its bytes'));
}

const MAX_RECENT = 32;
const MAX_RECENT_BYTES = 64 * MiB;

/** Dictionaries that were given as bytes, the latest first. */
const recent: Reference[] = [];

onIdle(() => {
  for (const reference of recent.splice(0)) reference.release();
});

/** Matches by content: the caller may have changed its buffer, or loaded the same bytes again. */
function recall(bytes: Uint8Array): Reference {
  noteUse();
  const index = recent.findIndex(
    (known) => known.size === bytes.length && Buffer.compare(known.bytes, bytes) === 0,
  );
  const reference = recent[index] ?? new Reference(privateCopy(bytes), DictionaryKind.Detect);
  if (index === 0) return reference;
  if (index > 0) recent.splice(index, 1);
  const total = () => recent.reduce((sum, known) => sum + known.size, 0);
  while (recent.length >= MAX_RECENT || total() > MAX_RECENT_BYTES) recent.pop()?.release();
  recent.unshift(reference);
  return reference;
}
