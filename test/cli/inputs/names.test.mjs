import fs from 'node:fs';
import { expect, test } from 'vitest';
import { readFileList } from '../../../dist/cli/inputs/file-list.js';
import { scratchFolder } from '../../support/harness.mjs';
import { expandWildcards } from '../../../dist/cli/inputs/wildcards.js';

const LIST = 'a b\r\n\r\n  \r\nzürich/日本\r\nlast';
const utf16 = Buffer.from(`\ufeff${LIST}`, 'utf16le');

test.each([
  ['LF', LIST.replaceAll('\r', '')],
  ['CRLF', LIST],
  ['CR', LIST.replaceAll('\n', '')],
  ['mixed line ends', LIST.replace('本\r\n', '本\r')],
  ['UTF-8 with a mark', `\ufeff${LIST}`],
  ['UTF-16LE', utf16],
  ['UTF-16BE', Buffer.from(utf16).swap16()],
])('a file list in %s', async (_, content) => {
  const list = scratchFolder()('list');
  fs.writeFileSync(list, content);
  expect(await readFileList(list)).toEqual(['a b', 'zürich/日本', 'last']);
});

test.each([['UTF-16 without a mark', utf16.subarray(2), /line 1 is not a file name/]])(
  'a file list that is %s is refused',
  async (_, content, message) => {
    const list = scratchFolder()('list');
    fs.writeFileSync(list, content);
    await expect(readFileList(list)).rejects.toThrow(message);
  },
);

test('a CR in the name of a file that exists ends no line', async () => {
  const at = scratchFolder();
  fs.writeFileSync(at('a\rb'), '');
  fs.writeFileSync(at('list'), `${at('a\rb')}\n`);
  expect(await readFileList(at('list'))).toEqual([at('a\rb')]);
});

test.each([
  ['*.log', ['B.LOG', 'a.log']],
  ['?.*', ['B.LOG', 'a.log', 'a.log.zst', 'c']],
  ['[x](1)*', ['[x](1)+']],
  ['*.none', ['*.none']],
  ['missing/*', ['missing/*']],
])('the wildcards of Windows expand %s', (pattern, expected) => {
  const at = scratchFolder();
  for (const name of ['a.log', 'B.LOG', 'a.log.zst', 'c', '[x](1)+'])
    fs.writeFileSync(at(name), '');
  expect(expandWildcards(at(pattern))).toEqual(expected.map((name) => at(name)));
});
