import { Found, FrameScanner } from '../format/scanner.js';

const MOST_BLOCKS = 256;

/**
 * A quick guess at the content of the frame that `bytes` start with: the size that it states, or else
 * what its first blocks could hold. A few bytes can stand for a great deal.
 */
export function firstFrameContent(bytes: Uint8Array, magicless: boolean): number {
  const scanner = new FrameScanner(magicless);
  let at = scanner.scan(bytes, 0);
  const { header } = scanner;
  if (!header || header.skippable) return 0;
  if (header.contentSize !== undefined) return header.contentSize;
  for (let blocks = 0; blocks < MOST_BLOCKS; blocks++) {
    at = scanner.scan(bytes, at);
    if (scanner.found !== Found.Block) break;
  }
  return scanner.contentBound;
}
