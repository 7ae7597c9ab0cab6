// A strong ETag names exact bytes, so each coding gets its own: "v1" becomes "v1~zstd". Making the
// tag weak would be simpler, but If-Match never matches a weak tag.

/**
 * Which bytes of a coding a reply has: those that are always made of its body, the cache's smaller
 * ones, or those of a live reply, which follow its timing.
 */
export type Form = (typeof FORMS)[number];
const FORMS = ['usual', 'best', 'live'] as const;

const TAG = /(?:W\/)?"[^"]*"/g;
const MARKED = /^(?:W\/)?(".*)~(zstd|br|gzip|deflate|dcz-[0-9a-f]{16})(?:-best)?"$/;

const tagsIn = (header: string | undefined): string[] => header?.match(TAG) ?? [];
const opaque = (tag: string) => tag.replace(/^W\//, '');

export const isStrong = (etag: string | undefined): boolean =>
  etag !== undefined && /^"[^"]*"$/.test(etag);

/** Weak and malformed tags stay as they are. */
export function markTag(etag: string, mark: string, form: Form = 'usual'): string {
  if (!isStrong(etag)) return etag;
  const marked = `${etag.slice(0, -1)}~${mark}${form === 'best' ? '-best' : ''}"`;
  return form === 'live' ? `W/${marked}` : marked;
}

/** A list of tags as the application issued them, which was strong. With `only`, other marks stay on. */
export function unmarkTags(header: string, only?: readonly string[]): string {
  return header.replace(TAG, (tag) => {
    const [, start, mark] = MARKED.exec(tag) ?? [];
    return mark && (!only || only.includes(mark)) ? `${start}"` : tag;
  });
}

/** The weak comparison that `If-None-Match` calls for. */
export function listsTag(header: string | undefined, etag: string): boolean {
  return tagsIn(header).map(opaque).includes(opaque(etag));
}

/** The strong one of `If-Match`, for a strong `etag`. */
export const listsTagStrongly = (header: string | undefined, etag: string): boolean =>
  tagsIn(header).includes(etag);

/** Whether `header` lists `etag` in some coding, and not as it is. */
export function listsOnlyMarked(header: string | undefined, etag: string | undefined): boolean {
  if (header === undefined || etag === undefined) return false;
  return !listsTagStrongly(header, etag) && listsTagStrongly(unmarkTags(header), etag);
}

/** The tag in `header` that was made of `etag` with one of `marks`, in any form. */
export function listedForm(header: string, etag: string, marks: string[]): string | undefined {
  if (!isStrong(etag)) return undefined;
  const ours = marks.flatMap((mark) => FORMS.map((form) => markTag(etag, mark, form)));
  const listed = tagsIn(header);
  return ours.find((tag) => listed.includes(tag)) ?? ours.find((tag) => listsTag(header, tag));
}
