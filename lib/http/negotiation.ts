import Negotiator from 'negotiator';

export const ENCODINGS = ['zstd', 'br', 'gzip', 'deflate'] as const;
export type Encoding = (typeof ENCODINGS)[number];

/** What one `Accept-Encoding` header comes to. */
export interface Acceptance {
  /** Undefined if the client takes none on offer, or likes no coding better. */
  readonly encoding: Encoding | undefined;
  /** The client likes `dcz` at least as well as that. */
  readonly dcz: boolean;
  /** The client takes a body with no coding. */
  readonly identity: boolean;
}

/** The `preferred` option is missing from negotiator's published types. */
interface Ranker {
  encodings(available: string[], options: { preferred: string[] }): string[];
}

const GZIP = /(?:^|,)\s*gzip\s*(?:[;,]|$)/i;
const X_GZIP = /(^|,)\s*x-gzip(?=\s*(?:[;,]|$))/i;

/** Clients send few distinct headers. The bound is for one that makes them up. */
const MAX_REMEMBERED = 64;

/** RFC 9110's choice of coding. Among those of equal weight, the server's order decides. */
export class Negotiation {
  readonly #offer: string[];
  readonly #remembered = new Map<string, Acceptance>();
  readonly #unstated: Acceptance;

  /** `enforced` is the coding for a client that names none. */
  constructor(encodings: readonly Encoding[], enforced?: Encoding) {
    this.#unstated = { encoding: enforced, dcz: false, identity: true };
    this.#offer = ['dcz', ...encodings, 'identity'];
  }

  accept(header: string | undefined): Acceptance {
    if (!header) return this.#unstated;
    let acceptance = this.#remembered.get(header);
    if (!acceptance) {
      if (this.#remembered.size === MAX_REMEMBERED) this.#remembered.clear();
      this.#remembered.set(header, (acceptance = this.#rank(header)));
    }
    return acceptance;
  }

  #rank(header: string): Acceptance {
    // RFC 9110 8.4.1.3. Where both names are given, the word on gzip itself stands.
    const named = GZIP.test(header) ? header : header.replace(X_GZIP, '$1gzip');
    const ranker: Ranker = new Negotiator({ headers: { 'accept-encoding': named } });
    const ranked = ranker.encodings(this.#offer, { preferred: this.#offer });
    const best = ranked.find((name) => name !== 'dcz');
    return {
      encoding: ENCODINGS.find((name) => name === best),
      dcz: ranked[0] === 'dcz',
      identity: ranked.includes('identity'),
    };
  }
}
