// Writes lib/engine/fault.ts from the list in src/base/fault.h, unless it is up to date.
import fs from 'node:fs';
import path from 'node:path';

const root = path.join(import.meta.dirname, '..');
const header = fs.readFileSync(path.join(root, 'src/base/fault.h'), 'utf8');
const list = /enum class Fault\b[^{]*\{([^}]*)\}/.exec(header.replace(/\/\/.*/g, ''))?.[1] ?? '';
if (!/^(\s*\w+,)+\s*$/.test(list)) {
  throw new Error('In src/base/fault.h, Fault must be a list of names, each followed by a comma.');
}

const module = `// Written by scripts/fault-codes.mjs. To change it, edit src/base/fault.h and build.

/** Why a step of the engine failed. */
export const enum Fault {
${list
  .match(/\w+/g)
  .map((name) => `  ${name},\n`)
  .join('')}}
`;
const target = path.join(root, 'lib/engine/fault.ts');
if (!fs.existsSync(target) || fs.readFileSync(target, 'utf8') !== module) {
  fs.writeFileSync(target, module);
}
