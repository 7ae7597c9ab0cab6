// A strong ETag names exact bytes, so each coding gets its own: "v1" becomes "v1~zstd". Making the
// tag weak would be simpler, but If-Match never matches a weak tag.

const ANY_MARK = /~(zstd|br|gzip|deflate|dcz-[0-9a-f]{16})"/g;

/** Weak and malformed tags stay as they are. */
export function markTag(etag: string, mark: string): string {
  return /^"[^"]*"$/.test(etag) ? `${etag.slice(0, -1)}~${mark}"` : etag;
}

/** A list of tags as the application issued them. With `only`, other marks stay on. */
export function unmarkTags(header: string, only?: readonly string[]): string {
  return header.replace(ANY_MARK, (whole, mark: string) =>
    !only || only.includes(mark) ? '"' : whole,
  );
}

/** The weak comparison that `If-None-Match` calls for. */
export function listsTag(header: string | undefined, etag: string): boolean {
  const listed: string[] = header?.match(/"[^"]*"/g) ?? [];
  return listed.includes(etag.replace(/^W\//, ''));
}
