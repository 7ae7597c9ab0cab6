// Programs are written against these names. A line may be added to exports.txt, but never changed.
import { createRequire } from 'node:module';
import path from 'node:path';
import ts from 'typescript';
import { expect, test } from 'vitest';
import { root } from '../support/harness.mjs';

const require = createRequire(import.meta.url);
const entryPoints = Object.keys(require('../../package.json').exports)
  .filter((name) => name !== './package.json')
  .map((name) => path.posix.join('zstd-mt', name));
const typesOf = (entryPoint) => require.resolve(entryPoint).replace(/\.js$/, '.d.ts');

const program = ts.createProgram(entryPoints.map(typesOf), {
  module: ts.ModuleKind.NodeNext,
  lib: ['lib.esnext.d.ts'],
  types: ['node'],
});
const checker = program.getTypeChecker();

const isOurs = ({ declarations = [] }) =>
  declarations.some((node) => node.getSourceFile().fileName.startsWith(path.join(root, 'dist')));

/** Of a class or an interface, or the values of a union. Those from Node's types are left out. */
function membersOf(exported) {
  const isAlias = exported.flags & ts.SymbolFlags.Alias;
  const type = checker.getDeclaredTypeOfSymbol(
    isAlias ? checker.getAliasedSymbol(exported) : exported,
  );
  if (type.isUnion()) return type.types.flatMap(({ value }) => (value ? `'${value}'` : []));
  return checker
    .getPropertiesOfType(type)
    .filter(isOurs)
    .map((member) => checker.symbolToString(member))
    .filter((name) => !name.startsWith('#'));
}

function linesOf(entryPoint) {
  const module = checker.getSymbolAtLocation(program.getSourceFile(typesOf(entryPoint)));
  const values = Object.keys(require(entryPoint)).map((name) => `value ${name}`);
  const declared = checker
    .getExportsOfModule(module)
    .flatMap((exported) => [
      `declares ${exported.name}`,
      ...membersOf(exported).map((member) => `declares ${exported.name} ${member}`),
    ]);
  return [...values.sort(), ...declared.sort()].map((line) => `${entryPoint} ${line}\n`);
}

test('the exported names are those that were promised', async () => {
  await expect(entryPoints.flatMap(linesOf).join('')).toMatchFileSnapshot('exports.txt');
});
