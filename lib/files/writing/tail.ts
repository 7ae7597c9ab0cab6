// How a file ends, by its headers alone.
import type { Stats } from 'node:fs';
import type { FrameInfo } from '../../format/header.js';
import { Found, FrameScanner } from '../../format/scanner.js';
import type { Pages } from '../frames/pages.js';

export interface Tail {
  /** Where the whole frames end. */
  end: number;
  frames: number;
  /** The headers of the last two of them. */
  last?: FrameInfo;
  beforeLast?: FrameInfo;
}

/** Passes over the content of blocks, and reads none that fills a page. */
export async function findTail(pages: Pages, magicless: boolean): Promise<Tail> {
  const { size } = pages.archive;
  const scanner = new FrameScanner(magicless);
  const tail: Tail = { end: 0, frames: 0 };
  for (let position = 0, isOver = false; !isOver && !scanner.lost;) {
    position += scanner.skip(size - position);
    const page = await pages.at(position);
    const bytes = page.bytes.subarray(0, page.end - page.start);
    let at = position - page.start;
    do {
      at = scanner.scan(bytes, at);
      if (scanner.found !== Found.FrameEnd) continue;
      tail.end = page.start + at;
      tail.frames++;
      tail.beforeLast = tail.last;
      tail.last = scanner.header;
    } while (scanner.found !== Found.Nothing);
    position = page.start + bytes.length;
    isOver = position === size;
  }
  return tail;
}

const MOST_REMEMBERED = 256;
const remembered = new Set<string>();
const keyOf = ({ dev, ino, size, ctimeMs }: Stats) => `${dev} ${ino} ${size} ${ctimeMs}`;

/** Without this, a program that opens its log for each line would walk it all each time. */
export function rememberAsWhole(stats: Stats): void {
  if (remembered.size === MOST_REMEMBERED) remembered.clear();
  remembered.add(keyOf(stats));
}

/** Whether the file is just as it was then. It is forgotten by this. */
export function recallAsWhole(stats: Stats): boolean {
  return remembered.delete(keyOf(stats));
}
