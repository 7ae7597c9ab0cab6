// Checks of single options, and of an object of them.
import { wrongType, wrongValue } from '../errors.js';

/** Throws if `value`, which is not undefined, is wrong for the option `name`. */
export type Rule = (value: unknown, name: string) => void;
export type Rules = ReadonlyMap<string, Rule>;

const isMap = (set: Rules | Record<string, Rule>): set is Rules => Symbol.iterator in set;

export function rules(...sets: (Rules | Record<string, Rule>)[]): Rules {
  return new Map(sets.flatMap((set) => (isMap(set) ? [...set] : Object.entries(set))));
}

export function without(known: Rules, ...names: string[]): Rules {
  return new Map([...known].filter(([name]) => !names.includes(name)));
}

export function checkInteger(
  value: unknown,
  name: string,
  min: number,
  max = Number.MAX_SAFE_INTEGER,
  or = '',
): number {
  if (Number.isInteger(value) && (value as number) >= min && (value as number) <= max) {
    return value as number;
  }
  const range = max === Number.MAX_SAFE_INTEGER ? `of ${min} or more` : `from ${min} to ${max}`;
  throw (typeof value === 'number' ? wrongValue : wrongType)(
    name,
    `an integer ${range}${or}`,
    value,
  );
}

export function integer(min: number, max?: number): Rule {
  return (value, name) => checkInteger(value, name, min, max);
}

/** A size limit, which Infinity lifts. */
export const limit: Rule = (value, name) => {
  if (value !== Infinity) checkInteger(value, name, 0, undefined, ', or Infinity');
};

export const boolean: Rule = (value, name) => {
  if (typeof value !== 'boolean') throw wrongType(name, 'true or false', value);
};

export const callback: Rule = (value, name) => {
  if (typeof value !== 'function') throw wrongType(name, 'a function', value);
};

export const signal: Rule = (value, name) => {
  if (!isObject(value) || !('aborted' in value && 'addEventListener' in value)) {
    throw wrongType(name, 'an AbortSignal', value);
  }
};

export function oneOf(...choices: readonly string[]): Rule {
  const takes = `one of ${choices.map((choice) => `'${choice}'`).join(', ')}`;
  return (value, name) => {
    if (typeof value !== 'string') throw wrongType(name, takes, value);
    if (!choices.includes(value)) throw wrongValue(name, takes, value);
  };
}

/** For an option whose value is checked where it is read. */
export const checkedOnUse: Rule = () => undefined;

export function isObject(value: unknown): value is object {
  return typeof value === 'object' && value !== null;
}

/** A WHATWG URL of any realm, told as `node:fs` tells it. One from `url.parse` has a `path`. */
export function isUrl(value: unknown): value is URL {
  const { href, protocol, path } = (isObject(value) ? value : {}) as Record<string, unknown>;
  return typeof href === 'string' && typeof protocol === 'string' && path === undefined;
}

/** Names from libzstd and node:zlib, and where each belongs here. */
const KNOWN_AS = new Map([
  ['compressionLevel', 'level'],
  ['nbWorkers', 'workers'],
  ['checksumFlag', 'checksum'],
  ['pledgedSrcSize', 'pledgedSize'],
  ['maxOutputLength', 'maxOutputSize'],
  ['windowLogMax', 'maxWindowLog'],
]);

function unknownOption(name: string, key: string, known: Rules): TypeError {
  const ours = KNOWN_AS.get(key);
  const hint = ours ? ` Ours for that is the top-level "${ours}".` : '';
  const list = [...known.keys()].join(', ');
  return new TypeError(
    `Unknown option ${JSON.stringify(name)}.${hint} The options here are: ${list}`,
  );
}

const NO_OPTIONS = Object.freeze({});

/** Gives `options` back, or an empty object for none. An option set to undefined is left unset. */
export function checkOptions<T extends object>(
  options: T | undefined,
  known: Rules,
  path?: string,
): Partial<T> {
  if (options === undefined) return NO_OPTIONS;
  if (!isObject(options) || Array.isArray(options) || ArrayBuffer.isView(options)) {
    throw wrongType(path ?? 'options', 'an object', options);
  }
  for (const key in options) {
    const name = path === undefined ? key : `${path}.${key}`;
    const rule = known.get(key);
    const value = options[key];
    if (!rule) throw unknownOption(name, key, known);
    if (value !== undefined) rule(value, name);
  }
  return options;
}
