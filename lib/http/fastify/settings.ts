import { wrongType } from '../../errors.js';
import { isObject, type Rules } from '../../options/rules.js';
import {
  BODY_RULES,
  bodyLimitsOf,
  type BodyLimits,
  type DecompressionOptions,
} from '../bodies/check.js';
import type { NodeRequest } from '../node/messages.js';
import { targetOf, type RawOptions } from '../node/middleware.js';
import { checkHttpOptions, policyOf, REPLY_RULES, type CachePool, type Policy } from '../policy.js';
import { switchesOf, type RouteConfig, type Switches } from './routes.js';

type PluginOptions = RawOptions & DecompressionOptions & Switches;

interface Encoding {
  policy: Policy;
  filter: RawOptions['filter'];
}

/** What holds on one route. A half that is off is undefined. */
interface Settings {
  encoding: Encoding | undefined;
  limits: BodyLimits | undefined;
}

/** The plugin's options, and what each route makes of them. */
export class RouteSettings {
  readonly #options: PluginOptions;
  readonly #caches: CachePool = new Map();
  readonly #usual: Encoding;
  /** By a route's object of options, which its HEAD route shares. */
  readonly #own = new WeakMap<object, Encoding>();
  readonly #byConfig = new WeakMap<RouteConfig, Settings>();
  /** Those with dictionaries, whose URLs are seldom the route's own. */
  readonly #publishers: Encoding[] = [];

  constructor(options: PluginOptions) {
    this.#options = options;
    this.#usual = this.#encodingOf(options);
  }

  /** Throws if the route's options are wrong. */
  of(config: RouteConfig | undefined): Settings {
    let settings = config && this.#byConfig.get(config);
    if (settings) return settings;
    const options = this.#options;
    const { compress = options.compress ?? true, decompress = options.decompress ?? true } =
      switchesOf(config);
    const forBodies =
      decompress !== false && laidOver(options, decompress, BODY_RULES, 'decompress');
    settings = {
      encoding: this.#encodingFor(compress),
      limits: forBodies ? bodyLimitsOf(forBodies) : undefined,
    };
    if (config) this.#byConfig.set(config, settings);
    return settings;
  }

  publisherOf(req: NodeRequest): Encoding | undefined {
    return this.#publishers.find(({ policy }) => policy.dictionaries?.serves(targetOf(req)));
  }

  #encodingFor(compress: unknown): Encoding | undefined {
    if (typeof compress === 'boolean') return compress ? this.#usual : undefined;
    const known = isObject(compress) && this.#own.get(compress);
    if (known) return known;
    const encoding = this.#encodingOf(laidOver(this.#options, compress, REPLY_RULES, 'compress'));
    this.#own.set(compress as object, encoding);
    return encoding;
  }

  #encodingOf(options: RawOptions): Encoding {
    const encoding = { policy: policyOf(options, this.#caches), filter: options.filter };
    const isNew =
      this.#publishers.length === 0 || options.dictionaries !== this.#options.dictionaries;
    if (encoding.policy.dictionaries && isNew) this.#publishers.push(encoding);
    return encoding;
  }
}

function laidOver<T extends object>(options: T, given: unknown, known: Rules, name: string): T {
  if (given === true) return options;
  if (!isObject(given)) throw wrongType(name, 'false, or an object of options', given);
  return { ...options, ...checkHttpOptions(given, known, name) };
}
