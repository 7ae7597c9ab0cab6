import { addon, numberAt, numbers } from './addon.js';
import { nativesOf, type Recipe } from './recipe.js';

/** The bytes that our own encoder takes for a frame. */
export interface OwnEncoder {
  /** Its tables, and the memory in which a block is coded. */
  tables: number;
  /** What a stream without workers keeps of its input. */
  window: number;
}

/** Undefined if libzstd would code the frame. The rule is in src/encode/choice.cc. */
export function ownEncoder(recipe: Recipe, size: number | undefined): OwnEncoder | undefined {
  addon.ownEncoder(recipe.params, nativesOf(recipe), size, numbers);
  return numberAt(0) > 0 ? { tables: numberAt(0), window: numberAt(1) } : undefined;
}
