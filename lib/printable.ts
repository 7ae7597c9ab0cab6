// Names from outside, made safe to show.

/** Control characters, those that reorder text, and the stand-ins for bytes that are not UTF-8. */
export const UNPRINTABLE = /[\p{Cc}\p{Cs}\p{Zl}\p{Zp}\u202a-\u202e\u2066-\u2069]/gu;

function escape(character: string): string {
  const code = character.charCodeAt(0);
  const isByte = code < 0x80 || (code >= 0xdc80 && code <= 0xdcff);
  const hex = code.toString(16).padStart(4, '0');
  return isByte ? `\\x${hex.slice(2)}` : `\\u${hex}`;
}

/** `text` as one line that cannot steer a terminal. */
export function escaped(text: string): string {
  return text.replace(UNPRINTABLE, escape);
}
