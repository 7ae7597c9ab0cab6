// Finds where lines end in encoded text, before it is decoded.

/** `'lf'`: LF or CRLF. `'any'`: those, or a lone CR. */
export type LineEnd = 'lf' | 'any';

/** The position after the first `mark` from `from` on, or -1. Marks lie on whole code units. */
function afterFirst(bytes: Buffer, mark: Buffer, from: number): number {
  let at = bytes.indexOf(mark, from);
  while (at >= 0 && at % mark.length !== 0) at = bytes.indexOf(mark, at + 1);
  return at < 0 ? at : at + mark.length;
}

function afterLast(bytes: Buffer, mark: Buffer): number {
  let at = bytes.lastIndexOf(mark);
  while (at > 0 && at % mark.length !== 0) at = bytes.lastIndexOf(mark, at - 1);
  return at < 0 ? at : at + mark.length;
}

function endsAt(bytes: Buffer, end: number, mark: Buffer): boolean {
  return end >= mark.length && bytes.subarray(end - mark.length, end).equals(mark);
}

export class LineEnds {
  /** The size of a code unit. */
  readonly unit: number;
  readonly #lf: Buffer;
  readonly #cr: Buffer;
  readonly #loneCr: boolean;

  /** `newline` is a line feed in the text's encoding. */
  constructor(newline: Buffer, kind: LineEnd) {
    this.unit = newline.length;
    this.#lf = newline;
    this.#cr = Buffer.from(newline.map((byte) => (byte === 10 ? 13 : byte)));
    this.#loneCr = kind === 'any';
  }

  /** The position after the first line end from `from` on, or -1. */
  first(bytes: Buffer, from: number): number {
    const lf = afterFirst(bytes, this.#lf, from);
    if (!this.#loneCr) return lf;
    const cr = afterFirst(lf < 0 ? bytes : bytes.subarray(0, lf), this.#cr, from);
    return cr < 0 || cr + this.unit === lf ? lf : cr;
  }

  /** The position after the last line end that is surely whole, or less than any. */
  last(bytes: Buffer): number {
    const lf = afterLast(bytes, this.#lf);
    if (!this.#loneCr) return lf;
    return Math.max(lf, afterLast(bytes.subarray(0, -this.unit), this.#cr));
  }

  /** Whether the line end before `end` is a CR whose LF may be still to come. */
  isOpen(bytes: Buffer, end: number): boolean {
    return end + this.unit > bytes.length && endsAt(bytes, end, this.#cr);
  }

  /** The size of the first line, which ends at `end`, without its line end. */
  bareSize(bytes: Buffer, end: number): number {
    const hasLf = endsAt(bytes, end, this.#lf);
    if (hasLf) end -= this.unit;
    return (hasLf || this.#loneCr) && endsAt(bytes, end, this.#cr) ? end - this.unit : end;
  }

  split(text: string): string[] {
    const lines = text.split(!text.includes('\r') ? '\n' : this.#loneCr ? /\r\n?|\n/ : /\r?\n/);
    if (lines.length > 1 && lines.at(-1) === '') lines.pop();
    return lines;
  }
}
