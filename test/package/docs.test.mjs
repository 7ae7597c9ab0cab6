import fs from 'node:fs';
import path from 'node:path';
import ts from 'typescript';
import { expect, test } from 'vitest';
import { root } from '../support/harness.mjs';

const FENCE = /^( *)(`{3,})(\w*).*\n([^]*?)^ *\2 *$/gm;
const LINK = /\]\(([^)\s]+)|^\[[^\]]+\]: +(\S+)|\b(?:src|srcset|href)="([^"]+)"/gm;
const LANGUAGES = new Set(['js', 'mjs', 'cjs', 'javascript', 'ts', 'typescript']);
/** Next.js is too large to install here. test/system/next.test.mjs runs that block instead. */
const NEXT = /from 'next';/;

const read = (name) => ({ name, text: fs.readFileSync(path.resolve(root, name), 'utf8') });
const pages = ['.', 'docs', 'deps', 'examples', 'prebuilds'].flatMap((folder) =>
  fs
    .readdirSync(path.join(root, folder))
    .filter((name) => name.endsWith('.md'))
    .map((name) => read(path.join(folder, name))),
);

function codeBlocks({ name, text }) {
  return [...text.matchAll(FENCE)]
    .filter(([, , , language, code]) => LANGUAGES.has(language) && !NEXT.test(code))
    .map(({ index, 4: code }) => {
      const line = text.slice(0, index).split('\n').length;
      // Inside the package, so that 'zstd-mt' resolves through its exports, as it does for users.
      return { file: path.join(root, `${name}.${line}.mts`), name, line, code };
    });
}

/** Checks each block, js or ts, as a strict TypeScript module of its own. */
function typeErrors(somePages) {
  const blocks = new Map(somePages.flatMap(codeBlocks).map((block) => [block.file, block]));
  const options = {
    strict: true,
    noEmit: true,
    skipLibCheck: true,
    module: ts.ModuleKind.NodeNext,
    target: ts.ScriptTarget.ESNext,
    lib: ['lib.esnext.d.ts'],
    types: ['node'],
  };
  const host = ts.createCompilerHost(options);
  host.readFile = (file) => blocks.get(path.resolve(file))?.code ?? ts.sys.readFile(file);
  const program = ts.createProgram([...blocks.keys()], options, host);
  return ts.getPreEmitDiagnostics(program).map(({ file, start, messageText }) => {
    const message = ts.flattenDiagnosticMessageText(messageText, '\n');
    const block = file && blocks.get(path.resolve(file.fileName));
    if (!block) return `${file?.fileName}: ${message}`;
    const { line } = file.getLineAndCharacterOfPosition(start);
    return `${block.name}:${block.line + line + 1}: ${message}`;
  });
}

const prose = (text) => text.replace(FENCE, '');

/** As GitHub names them. */
const anchors = (text) =>
  [...prose(text).matchAll(/^#+ +(.*)/gm)].map(([, heading]) =>
    heading
      .toLowerCase()
      .replace(/[^\p{L}\p{N}_ -]/gu, '')
      .replaceAll(' ', '-'),
  );

function brokenLinks({ name, text }) {
  const resolves = (link) => {
    const [file, anchor] = link.split('#').map(decodeURIComponent);
    const target = path.resolve(root, path.dirname(name), file);
    if (!fs.existsSync(target)) return false;
    if (!anchor || (file && !file.endsWith('.md'))) return true;
    return anchors(file ? read(target).text : text).includes(anchor);
  };
  const links = prose(text)
    .replace(/`[^`\n]*`/g, '')
    .matchAll(LINK);
  return [...links]
    .map((match) => match[1] ?? match[2] ?? match[3])
    .filter((link) => !/^[a-z]+:/.test(link) && !resolves(link))
    .map((link) => `${name}: ${link}`);
}

test('the code in the docs type-checks', () => {
  const wrong = {
    name: 'docs/wrong.md',
    text: "# Wrong\n```js\nimport { compress } from 'zstd-mt';\nawait compress('', { levle: 1 });\n```",
  };
  expect(pages.flatMap(codeBlocks).length).toBeGreaterThan(0);
  // The planted mistake shows that the blocks meet the package's real types.
  expect(typeErrors([...pages, wrong])).toEqual([
    expect.stringMatching(/^docs\/wrong.md:4: .*'levle'/),
  ]);
});

test('relative links lead to a file and a heading', () => {
  expect(pages.flatMap(brokenLinks)).toEqual([]);
});

test('a broken link is found', () => {
  const text =
    '# A `b`\n[1](#a-b) [2](#c) [3](../LICENSE) [4](absent.md) [5](installing.md#absent)';
  expect(brokenLinks({ name: 'docs/wrong.md', text })).toEqual(
    ['#c', 'absent.md', 'installing.md#absent'].map((link) => `docs/wrong.md: ${link}`),
  );
});
