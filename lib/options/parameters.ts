// The one table of libzstd's parameters.
import { addon, numberAt, numbers } from '../engine/addon.js';
import { wrongValue } from '../errors.js';
import { checkInteger, checkOptions, rules, type Rule } from './rules.js';

/** In libzstd's order, from 1. */
export const STRATEGIES = [
  'fast',
  'dfast',
  'greedy',
  'lazy',
  'lazy2',
  'btlazy2',
  'btopt',
  'btultra',
  'btultra2',
] as const;

type Flag = boolean | number;
type Format = 'zstd1' | 'magicless' | number;

/** libzstd's `ZSTD_c_…` parameters. For each number, 0 is libzstd's default. */
export interface CompressParams {
  /** Matches reach back up to `2 ** windowLog` bytes, which the reader must then hold. */
  windowLog?: number;
  /** The first table of the search has `2 ** hashLog` entries. */
  hashLog?: number;
  /** The second table of the search has `2 ** chainLog` entries. */
  chainLog?: number;
  /** Try up to `2 ** searchLog` candidates for each match. */
  searchLog?: number;
  /** The shortest match to look for. */
  minMatch?: number;
  /** A match this long ends the search. With `'fast'`, a larger value skips more. */
  targetLength?: number;
  /** How to search, from `'fast'` to `'btultra2'`, or 1 to 9. */
  strategy?: (typeof STRATEGIES)[number] | number;
  /** Aim for compressed blocks of this size, so that a reader can start sooner. */
  targetCBlockSize?: number;
  /** Find long repeats that lie far apart. The `long` option sets this and the window. */
  enableLongDistanceMatching?: Flag;
  /** The long-distance table has `2 ** ldmHashLog` entries. */
  ldmHashLog?: number;
  /** The shortest long-distance match. */
  ldmMinMatch?: number;
  /** Each bucket of the long-distance table has `2 ** ldmBucketSizeLog` entries. */
  ldmBucketSizeLog?: number;
  /** One position in `2 ** ldmHashRateLog` goes into the long-distance table. */
  ldmHashRateLog?: number;
  /** State the content's size in the frame, where it is known. Default true. */
  contentSizeFlag?: Flag;
  /** State the dictionary's ID in the frame. Default true. */
  dictIDFlag?: Flag;
  /** The bytes of input that one thread takes at a time. */
  jobSize?: number;
  /** How much earlier input each job sees: from 1, none, to 9, the whole window. */
  overlapLog?: number;
  /** Cut jobs by content, so that a small edit changes only nearby output. */
  rsyncable?: Flag;
  /** `'magicless'` leaves out the first four bytes of each frame. The reader must set it too. */
  format?: Format;
  /** Keep matches into a dictionary within the window too. */
  forceMaxWindow?: Flag;
  /** Use a dictionary's tables in place (1), copy them (2) or build them again (3). */
  forceAttachDict?: number;
  /** Whether to Huffman-code the bytes that are in no match. */
  literalCompressionMode?: Flag;
  /** A guess at the input's size, for choosing the search. It need not be exact. */
  srcSizeHint?: number;
  /** Has no effect on the dictionaries of this library. */
  enableDedicatedDictSearch?: Flag;
  /** Split a block after its matches are found, where that makes it smaller. */
  splitAfterSequences?: Flag;
  /** Use the SIMD search for the greedy and lazy strategies. */
  useRowMatchFinder?: Flag;
  /** Give the same output wherever a prefix lies in memory. */
  deterministicRefPrefix?: Flag;
  /** Load a dictionary's tables into the cache before each frame. */
  prefetchCDictTables?: Flag;
  /** The most content in one block, up to 128 KiB. */
  maxBlockSize?: number;
  /** How hard to look for places to split blocks before the search: from 1, not at all, to 6. */
  blockSplitterLevel?: number;
}

/** libzstd's `ZSTD_d_…` parameters. */
export interface DecompressParams {
  /** `'magicless'` for frames that were written with that format. */
  format?: Format;
  /** Decode Huffman codes without the assembly routines. */
  disableHuffmanAssembly?: Flag;
  /** Refuse blocks with more content than this, which saves memory. */
  maxBlockSize?: number;
}

/** Parameters by name, each as the number that libzstd takes. */
export type Tuning = Partial<
  Record<keyof CompressParams | keyof DecompressParams | 'libzstdOnly', number>
>;

/** A parameter's ID, and the words or booleans that it takes besides numbers. */
type Parameter = readonly [id: number, words?: ReadonlyMap<unknown, number>];

export const ENABLE = 1;
const numbered = (words: readonly unknown[], first: number) =>
  new Map(words.map((word, i) => [word, first + i]));
const FLAG = numbered([false, true], 0);
const SWITCH = numbered([true, false], ENABLE);
const FORMAT = numbered(['zstd1', 'magicless'], 0);

const COMPRESS: Record<keyof CompressParams, Parameter> = {
  windowLog: [101],
  hashLog: [102],
  chainLog: [103],
  searchLog: [104],
  minMatch: [105],
  targetLength: [106],
  strategy: [107, numbered(STRATEGIES, 1)],
  targetCBlockSize: [130],
  enableLongDistanceMatching: [160, SWITCH],
  ldmHashLog: [161],
  ldmMinMatch: [162],
  ldmBucketSizeLog: [163],
  ldmHashRateLog: [164],
  contentSizeFlag: [200, FLAG],
  dictIDFlag: [202, FLAG],
  jobSize: [401],
  overlapLog: [402],
  rsyncable: [500, FLAG],
  format: [10, FORMAT],
  forceMaxWindow: [1000, FLAG],
  forceAttachDict: [1001],
  literalCompressionMode: [1002, SWITCH],
  srcSizeHint: [1004],
  enableDedicatedDictSearch: [1005, FLAG],
  splitAfterSequences: [1010, SWITCH],
  useRowMatchFinder: [1011, SWITCH],
  deterministicRefPrefix: [1012, FLAG],
  prefetchCDictTables: [1013, SWITCH],
  maxBlockSize: [1015],
  blockSplitterLevel: [1017],
};

const DECOMPRESS: Record<keyof DecompressParams, Parameter> = {
  format: [1000, FORMAT],
  disableHuffmanAssembly: [1004, FLAG],
  maxBlockSize: [1005],
};

/** The IDs of the parameters that have an option of their own. */
export const enum Id {
  Level = 100,
  Checksum = 201,
  Workers = 400,
  /** Not one of libzstd's: `kLibzstdOnly` in src/encode/choice.h. */
  LibzstdOnly = -1,
}

export const enum DecodeId {
  MaxWindowLog = 100,
  IgnoreChecksum = 1002,
}

export interface Bounds {
  min: number;
  max: number;
}

export function boundsOf(id: number, decoding = false): Bounds {
  addon.bounds(id, decoding, numbers);
  return { min: numberAt(0), max: numberAt(1) };
}

/** Reads `params` for one direction. */
class ParameterTable<Params extends object> {
  readonly #byName: Map<string, Parameter>;
  readonly #rules;

  constructor(
    table: Record<keyof Params, Parameter>,
    readonly decoding: boolean,
  ) {
    this.#byName = new Map(Object.entries<Parameter>(table));
    this.#rules = rules(new Map([...this.#byName].map(([name, it]) => [name, this.#rule(it)])));
  }

  get names(): string[] {
    return [...this.#byName.keys()];
  }

  bounds(name: string): Bounds | undefined {
    const parameter = this.#byName.get(name);
    return parameter && boundsOf(parameter[0], this.decoding);
  }

  parse(params: Params | undefined): Tuning {
    const tuning: Record<string, number> = {};
    for (const [name, value] of Object.entries(checkOptions(params, this.#rules, 'params'))) {
      if (value === undefined) continue;
      tuning[name] = this.#byName.get(name)?.[1]?.get(value) ?? (value as number);
    }
    return tuning;
  }

  pairs(tuning: Tuning): number[] {
    return Object.entries(tuning).flatMap(([name, value]) => {
      const parameter = this.#byName.get(name);
      return parameter ? [parameter[0], value] : [];
    });
  }

  #rule([id, words]: Parameter): Rule {
    return (value, name) => {
      if (value === 0 || words?.has(value)) return;
      const { min, max } = boundsOf(id, this.decoding);
      const list = [...(words?.keys() ?? [])].map(String).join(', ');
      if (typeof value === 'string' && words !== FLAG && words !== SWITCH && words) {
        throw wrongValue(name, `one of ${list}`, value);
      }
      checkInteger(value, name, min, max, words ? `, or one of ${list}` : '');
    };
  }
}

export const compressParameters = new ParameterTable<CompressParams>(COMPRESS, false);
export const decompressParameters = new ParameterTable<DecompressParams>(DECOMPRESS, true);

/** The search parameters that a level stands for. */
export interface LevelParameters {
  windowLog: number;
  chainLog: number;
  hashLog: number;
  searchLog: number;
  minMatch: number;
  targetLength: number;
  strategy: number;
}

/** A size of 0 stands for unknown. */
export function levelParameters(level: number, size = 0, dictionarySize = 0): LevelParameters {
  addon.levelParameters(level, size, dictionarySize, numbers);
  return {
    windowLog: numberAt(0),
    chainLog: numberAt(1),
    hashLog: numberAt(2),
    searchLog: numberAt(3),
    minMatch: numberAt(4),
    targetLength: numberAt(5),
    strategy: numberAt(6),
  };
}
