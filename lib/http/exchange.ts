// Every decision about a reply: whether to encode it, how, and what its headers then say.
import { debuglog } from 'node:util';
import { append as appendVary } from 'vary';
import { attempt } from '../engine/loop/runner.js';
import type { Gathering } from './cache/gathering.js';
import type { ReplyCache, Sighting } from './cache/reply-cache.js';
import { encodeWhole } from './coders.js';
import { markOf, type BodyShape, type Coding } from './codings.js';
import {
  crossOriginCheck,
  REPLACED_HEADERS,
  type DictionaryReply,
  type SharedDictionary,
} from './dictionaries.js';
import { isStrong, listedForm, listsOnlyMarked, markTag, unmarkTags, type Form } from './etags.js';
import {
  appliedCodings,
  cacheDirectives,
  declaredLength,
  hasDigest,
  isEventStream,
  mayBeStored,
  type ReadHeader,
  type ReplyHeaders,
} from './headers.js';
import { endJob, startJob } from './load.js';
import type { Acceptance } from './negotiation.js';
import type { Policy } from './policy.js';

const debug = debuglog('zstd-mt');

const BODILESS = new Set([204, 205, 304]);
/** Framing alone outgrows a shorter body, which comes here only by a low `threshold`. */
const MIN_JUDGED_SIZE = 1024;

/** One request, and the reply to it. */
export class Exchange {
  readonly #accepted: Acceptance;
  /** The dictionary of ours that the client has. */
  readonly #held: SharedDictionary | undefined;
  /** `If-None-Match` as the client sent it. */
  readonly #cachedTags: string | undefined;
  #servesDictionary = false;
  #hasDigestTrailer = false;

  constructor(
    readonly policy: Policy,
    readonly method: string,
    /** The path and query. */
    readonly target: string,
    readonly request: ReadHeader,
    readonly reply: ReplyHeaders,
  ) {
    this.#accepted = policy.negotiation.accept(request('accept-encoding'));
    this.#held = policy.dictionaries?.find(request('available-dictionary'));
    this.#cachedTags = request('if-none-match');
  }

  get isHead(): boolean {
    return this.method === 'HEAD';
  }

  /** The client takes a body with no coding. */
  get takesPlain(): boolean {
    return this.#accepted.identity;
  }

  /** A conditional header with its tags as the application issued them, if that differs. */
  unmarked(name: 'if-match' | 'if-none-match'): string | undefined {
    const header = this.request(name);
    if (header === undefined) return undefined;
    // A range is of the plain body, which no marked tag names (RFC 9110 13.1.1).
    if (name === 'if-match' && this.#isRead && this.request('range') !== undefined)
      return undefined;
    // A client's copy is good only in a coding that this request could be answered in.
    const unmarked = unmarkTags(header, this.#isRead ? this.#marks() : undefined);
    return unmarked === header ? undefined : unmarked;
  }

  /** If the request is for a dictionary, clears the headers for it and gives the reply to send. */
  dictionaryReply(): DictionaryReply | undefined {
    const reply = this.policy.dictionaries?.serve(
      this.method,
      this.target,
      (name) =>
        ((name === 'if-none-match' || name === 'if-match') && this.unmarked(name)) ||
        this.request(name),
    );
    this.#servesDictionary = reply !== undefined;
    if (reply) for (const name of REPLACED_HEADERS) this.reply.delete(name);
    return reply;
  }

  /** A digest has come as a trailer that no header announced. */
  noteDigestTrailer(): void {
    this.#hasDigestTrailer = true;
  }

  /** Sets the headers that hold in any coding, and gives the coding to use, if any. */
  choose(status: number, size: number | undefined, filter: () => unknown): Coding | undefined {
    const { get } = this.reply;
    if (cacheDirectives(get).includes('no-transform')) return this.#leave('no-transform');
    if (status === 304) this.#markCachedTag();
    // These must carry the 200's Vary, but no longer show the type that a filter would judge by.
    const type = get('content-type');
    const typeless = status === 304 ? !type : status === 206 && /^multipart\//i.test(type ?? '');
    if (!typeless && !this.#servesDictionary && !filter()) {
      return this.#leave(`filtered out, with type ${type ?? 'unset'}`);
    }
    this.#vary();
    if (status === 200) this.#advertise();
    if (status === 304) this.#dropDoubtful();

    if (BODILESS.has(status)) return this.#leave(`status ${status} has no body`);
    if (status === 206 || get('content-range')) return this.#leave('a range');
    if (appliedCodings(get('content-encoding')).length > 0) return this.#leave('already encoded');
    if (this.#hasDigestTrailer || hasDigest(get)) return this.#leave('a digest covers the body');
    if (size !== undefined && this.#isTooSmall(size)) return undefined;

    const { tuning } = this.policy;
    const { encoding } = this.#accepted;
    const steady = isStrong(get('etag'));
    const dictionary = this.#dictionary(get('access-control-allow-origin'));
    // An event stream's small window would soon lose sight of a dictionary.
    if (dictionary && !isEventStream(get)) return { name: 'dcz', tuning, dictionary, steady };
    return encoding
      ? { name: encoding, tuning, steady }
      : this.#leave('the client wants no coding of ours');
  }

  /** Whether a coding that was chosen still suits a body that turns out to be `size` bytes. */
  suitsWhole(size: number): boolean {
    if (size >= (declaredLength(this.reply.get) ?? 0)) return !this.#isTooSmall(size);
    // Sent as it is, the client can tell.
    this.#leave('the body is shorter than its Content-Length');
    return false;
  }

  /** Starts to collect a streamed body, if the cache may be able to serve it. */
  gather(onPause: () => void): Gathering | undefined {
    const { get } = this.reply;
    return isEventStream(get) ? undefined : this.#cache?.gather(declaredLength(get), onPause);
  }

  /** What the cache has for a whole body of `size` bytes. Undefined if it is not one to keep. */
  lookUp(coding: Coding, body: string | Uint8Array, size: number): Sighting | undefined {
    return this.#cache?.look(body, size, coding);
  }

  /** Tells the cache of a body that it lacked. Call it last, when no cookie can still be set. */
  remember(coding: Coding, sighting: Sighting | undefined, content: Uint8Array): void {
    if (sighting) this.#cache?.note(sighting, content, coding);
  }

  /**
   * Undefined if the body is better sent as it is, which is not asked of one that was `streamed`.
   * Never rejects, and touches no header.
   */
  async encode(
    coding: Coding,
    body: Uint8Array,
    { signal, streamed }: { signal?: AbortSignal; streamed?: boolean } = {},
  ): Promise<Buffer | undefined> {
    const { length } = body;
    const work = attempt(() => encodeWhole(coding, body, signal));
    // Only now, so that a reply does not take itself for load.
    startJob(length);
    try {
      const encoded = await work;
      const optional = !streamed && this.takesPlain && length >= MIN_JUDGED_SIZE;
      return optional && encoded.length >= length ? this.#leave('it did not shrink') : encoded;
    } catch (error) {
      return this.#leave(String(error));
    } finally {
      endJob(length);
    }
  }

  /**
   * Makes the headers describe the encoded body, but for its length. A reply to HEAD has no body to
   * name a coding for, and yet must not state what GET would not (RFC 9110 8.6, 9.3.2).
   */
  label(coding: Coding, form: Form = 'usual'): void {
    const { reply } = this;
    if (!this.isHead) reply.set('Content-Encoding', coding.name);
    reply.delete('Content-Length');
    // Ranges are of the plain body, and so cannot resume this one.
    reply.delete('Accept-Ranges');
    const etag = reply.get('etag');
    if (etag) reply.set('ETag', markTag(etag, markOf(coding), form));
  }

  /**
   * For a body that is not all at hand. One of unstated length may be live, and is flushed as it
   * comes, so no strong tag can name its bytes.
   */
  planStream(chosen: Coding): { coding: Coding; shape: BodyShape; form: Form } {
    const { get } = this.reply;
    const shape = { size: declaredLength(get), events: isEventStream(get) };
    if (shape.size !== undefined && !shape.events) return { coding: chosen, shape, form: 'usual' };
    return { coding: { ...chosen, steady: false }, shape, form: 'live' };
  }

  /** For a handler that saw the marked tags: whether it gave a plain range to resume an encoded body. */
  splices(status: number): boolean {
    return status === 206 && listsOnlyMarked(this.request('if-match'), this.reply.get('etag'));
  }

  /**
   * For a handler that saw the marked tags, and so could not know its own: if the client has this
   * body already, makes the headers those of a 304.
   */
  revalidate(status: number): boolean {
    if (status !== 200 || !this.#isRead || !this.#markCachedTag()) return false;
    this.reply.delete('Content-Length');
    this.reply.delete('Content-Type');
    return true;
  }

  get #isRead(): boolean {
    return this.method === 'GET' || this.isHead;
  }

  /** The cache, if this reply may use it. */
  get #cache(): ReplyCache | undefined {
    const { cache } = this.policy;
    return cache && !this.isHead && mayBeStored(this.request, this.reply.get) ? cache : undefined;
  }

  /** The one that the client has, if it may be used. */
  #dictionary(allowedOrigin: string | undefined): SharedDictionary | undefined {
    if (!this.#accepted.dcz || !this.#held) return undefined;
    return crossOriginCheck(this.request, allowedOrigin).passes ? this.#held : undefined;
  }

  /** Of the codings that this request could be answered in, whichever origins the reply allows. */
  #marks(): string[] {
    const marks = [this.#dictionary('*')?.mark, this.#accepted.encoding];
    return marks.filter((mark) => mark !== undefined);
  }

  /** A cache finds the copy that a 304 refreshes by its tag. False if no encoded copy matches. */
  #markCachedTag(): boolean {
    const etag = this.reply.get('etag');
    if (!etag || this.#cachedTags === undefined) return false;
    const cached = listedForm(this.#cachedTags, etag, this.#marks());
    if (!cached) return false;
    this.reply.set('ETag', cached);
    // The copy takes on the headers of the 304 (RFC 9111 4.3.4).
    this.reply.delete('Accept-Ranges');
    return true;
  }

  /** A 304 may state the length and the tag of the 200, and no others (RFC 9110 8.6, 15.4.5). */
  #dropDoubtful(): void {
    const { reply } = this;
    if (this.#marks().length === 0 || appliedCodings(reply.get('content-encoding'))[0]) return;
    if ((declaredLength(reply.get) ?? Infinity) < this.policy.threshold) return;
    reply.delete('Content-Length');
    // The request does not say which form the client has, and that would take on the plain one's tag.
    const isByDate = !this.#cachedTags && this.request('if-modified-since') !== undefined;
    if ((isByDate || this.#cachedTags === '*') && isStrong(reply.get('etag'))) reply.delete('ETag');
  }

  #isTooSmall(size: number): boolean {
    if (size >= this.policy.threshold || !this.takesPlain) return false;
    this.#leave(`${size} bytes are under the threshold`);
    return true;
  }

  #vary(): void {
    const fields = ['Accept-Encoding'];
    if (this.policy.dictionaries) fields.push('Available-Dictionary');
    if (this.#accepted.dcz && this.#held) fields.push(...crossOriginCheck(this.request).fields);
    const earlier = this.reply.get('vary');
    this.reply.set('Vary', earlier ? appendVary(earlier, fields) : fields.join(', '));
  }

  #advertise(): void {
    const links = this.#servesDictionary ? undefined : this.policy.dictionaries?.links(this.#held);
    if (!links?.length) return;
    const earlier = this.reply.get('link');
    this.reply.set('Link', (earlier ? [earlier, ...links] : links).join(', '));
  }

  #leave(reason: string): undefined {
    if (debug.enabled) debug('%s %j is not compressed: %s', this.method, this.target, reason);
    return undefined;
  }
}
