// What the options of both directions share.
import { referenceOf, type Dictionary } from './dictionary.js';
import { DictionaryKind } from '../engine/addon.js';
import { cores, MAX_WORKERS } from '../engine/cores.js';
import { Reference, type Recipe } from '../engine/recipe.js';
import { wrongValue } from '../errors.js';
import { inputBytes, type BinaryInput, type Input } from '../input.js';
import { callback, checkedOnUse, checkInteger, rules, signal, type Rule } from './rules.js';

export const MIN_WINDOW_LOG = 10;
export const MAX_WINDOW_LOG = 31;
/** The largest window that decoders accept unless told otherwise. */
export const USUAL_WINDOW_LOG = 27;

export interface CommonOptions<P> {
  /**
   * How many threads one call may use. The default, `'auto'`, takes every core where that gains. With
   * 0, one background thread does all the work, and the input is not cut into jobs.
   */
  workers?: number | 'auto';
  /**
   * Earlier content, such as the last version, so that only the difference is stored, as with
   * `zstd --patch-from`. Both sides need the same. It is copied, and excludes `dictionary`.
   */
  prefix?: Input;
  /** Stops the work, which then fails with an `AbortError`. */
  signal?: AbortSignal;
  /** Called whenever the progress changes. If it throws, the work fails with that error. */
  onProgress?: (progress: P) => void;
}

/** Options as checked and completed. Whoever makes these calls `releasePrefix` when done. */
export interface Settings<P = never> extends Recipe {
  readonly workers: number | 'auto';
  readonly signal: AbortSignal | undefined;
  readonly onProgress: ((progress: P) => void) | undefined;
}

export const workers: Rule = (value, name) => {
  if (value !== 'auto') checkInteger(value, name, 0, MAX_WORKERS, ", or 'auto'");
};

export const COMMON_RULES = rules({
  workers,
  dictionary: checkedOnUse,
  prefix: checkedOnUse,
  params: checkedOnUse,
  signal,
  onProgress: callback,
});

/** How many tasks of one call may run at once. */
export function concurrencyOf({ workers }: Pick<Settings, 'workers'>): number {
  return workers === 'auto' ? cores() : Math.min(Math.max(workers, 1), cores());
}

/**
 * How many tasks of one call may be handed over at once. Where it may have every thread, a second
 * waits for each, so that none idles until the event loop comes round.
 */
export function tasksOf(settings: Pick<Settings, 'workers'>): number {
  return concurrencyOf(settings) * (settings.workers === 'auto' ? 2 : 1);
}

const NO_REFERENCES: readonly Reference[] = [];

/** Call this after every other check: a prefix is copied, and must then be released. */
export function referencesOf(
  { prefix }: CommonOptions<never>,
  dictionaries: readonly (Dictionary | BinaryInput)[] | undefined,
): readonly Reference[] {
  if (prefix === undefined) {
    return dictionaries?.map(referenceOf) ?? NO_REFERENCES;
  }
  if (dictionaries) throw wrongValue('prefix', 'left out when "dictionary" is given', prefix);
  return [new Reference(inputBytes(prefix, 'prefix'), DictionaryKind.Prefix)];
}

export function windowLogFor(size: number): number {
  return Math.min(Math.max(Math.ceil(Math.log2(size + 1)), MIN_WINDOW_LOG), MAX_WINDOW_LOG);
}
