// Numbers and names as they are shown.
import { escaped } from '../../printable.js';

/** `text` as one line that cannot steer a terminal, without the password of any Redis URL in it. */
export function printable(text: string): string {
  return escaped(text).replace(/(rediss?:\/\/).*@/gi, '$1***@');
}

const UNITS = ['B', 'KiB', 'MiB', 'GiB', 'TiB', 'PiB', 'EiB'];

/** With zstd's rounding, since scripts read these. */
function scaled(bytes: number): [value: string, unit: string] {
  const power = UNITS.findLastIndex((_, power) => power === 0 || bytes >= 1024 ** power);
  const value = bytes / 1024 ** power;
  const digits = value >= 100 || power === 0 ? 0 : value >= 10 ? 1 : value > 1 ? 2 : 3;
  // C rounds a tie to the even digit, and toFixed rounds it up.
  const shifted = value * 10 ** digits;
  const rounded = shifted % 2 === 0.5 ? Math.floor(shifted) / 10 ** digits : value;
  return [rounded.toFixed(digits), UNITS[power] ?? ''];
}

/** Such as `17.6 KiB`, with the number padded to `width` and the unit to `unitWidth`. */
export function humanSize(bytes: number, width = 0, unitWidth = 0): string {
  const [value, unit] = scaled(bytes);
  return `${value.padStart(width)} ${unit.padStart(unitWidth)}`;
}
