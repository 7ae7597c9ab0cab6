// Writes the TypeScript form of each enum that the engine shares with lib/, unless it is up to date.
import fs from 'node:fs';
import path from 'node:path';

const root = path.join(import.meta.dirname, '..');

const ENUMS = [
  {
    name: 'Fault',
    header: 'src/base/fault.h',
    target: 'lib/engine/fault.ts',
    about: 'Why a step of the engine failed.',
  },
  {
    name: 'Kind',
    header: 'src/folder/errands.h',
    target: 'lib/tar/folder/kind.ts',
    about: 'The kinds of errand. The methods of `Errands` say what each does.',
  },
];

for (const { name, header, target, about } of ENUMS) {
  const code = fs.readFileSync(path.join(root, header), 'utf8').replace(/\/\/.*/g, '');
  const list = new RegExp(`enum class ${name}\\b[^{]*\\{([^}]*)\\}`).exec(code)?.[1] ?? '';
  if (!/^(\s*\w+,)+\s*$/.test(list)) {
    throw new Error(`In ${header}, ${name} must be a list of names, each followed by a comma.`);
  }
  const members = list.match(/\w+/g).map((member) => `  ${member},\n`);
  const module = `// Written by scripts/shared-enums.mjs. To change it, edit ${header} and build.

/** ${about} */
export const enum ${name} {
${members.join('')}}
`;
  const file = path.join(root, target);
  if (!fs.existsSync(file) || fs.readFileSync(file, 'utf8') !== module) {
    fs.writeFileSync(file, module);
  }
}
