import { expect, test } from 'vitest';
import { copyReader, readFiles } from '../reading.fixture.ts';

test.each([
  ['csv', 'a,b,c\n1,x,true\n'],
  ['jsonl', '{"a":1,"b":"x","c":true}\n'],
])('%s gives the named columns, in their order', async (extension, text) => {
  const { rows } = await readFiles(copyReader(extension, { columns: 'c,a' }), text);
  expect(rows.map(Object.entries)).toEqual([
    [
      ['c', true],
      ['a', 1n],
    ],
  ]);
});

test.each([
  ['csv', `a,b\n${'1,2\n'.repeat(5000)}3,x\n`],
  ['jsonl', `${'{"a":1,"b":2}\n'.repeat(5000)}{"a":3,"b":"x"}\n`],
])('a picked column of %s still widens', async (extension, text) => {
  const { rows } = await readFiles(copyReader(extension, { columns: 'b' }), text);
  expect([rows.length, rows.at(-1)]).toEqual([5001, { b: 'x' }]);
});

test('a mistyped column gets a suggestion', async () => {
  await expect(
    readFiles(copyReader('csv', { columns: 'citi' }), 'city\nOslo\n'),
  ).rejects.toMatchObject({
    code: 'NO_SUCH_COLUMN',
    hint: 'Did you mean "city"?',
  });
});
