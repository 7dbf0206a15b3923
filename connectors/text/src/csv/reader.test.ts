import { schemaOf, type SchemaSpec } from '@headrace/core';
import { describe, expect, test } from 'vitest';
import { csvSettings } from '../options.ts';
import { copyReader, readFiles, type Content, type Delivery } from '../reading.fixture.ts';
import { CsvReader } from './reader.ts';

const inCode = (contents: Content | Content[], options = {}, delivery?: Delivery) =>
  readFiles(new CsvReader(csvSettings(options, 'test')), contents, delivery);
const declared = (contents: Content | Content[], spec: SchemaSpec, options = {}) =>
  readFiles(new CsvReader(csvSettings(options, 'test'), ',', schemaOf(spec)), contents);
const copy = (contents: Content | Content[], flags = {}, delivery?: Delivery) =>
  readFiles(copyReader('csv', flags), contents, delivery);

describe('records', () => {
  test('cells are strings in code, and empty ones are empty strings', async () => {
    expect((await inCode('a,b,c\n1,,""\n')).rows).toEqual([{ a: '1', b: '', c: '' }]);
  });

  test('a BOM is not part of a quoted first name', async () => {
    expect((await inCode('\ufeff"id",name\n1,a')).rows).toEqual([{ id: '1', name: 'a' }]);
  });

  test('repeated and empty names are made distinct, with a notice', async () => {
    const { rows, notices } = await copy('x,x,\n1,2,3\n');
    expect(rows).toEqual([{ x: 1n, x_2: 2n, column_3: 3n }]);
    expect(notices.join()).toContain('"x_2", "column_3"');
  });

  test('a made-up name does not take one that the header has', async () => {
    expect(Object.keys((await inCode('x,x,x_2\n')).types)).toEqual(['x', 'x_3', 'x_2']);
  });

  test('a quote inside an unquoted field is text', async () => {
    expect((await inCode('a,b\n5" disk,6"\n')).rows).toEqual([{ a: '5" disk', b: '6"' }]);
  });

  test('an empty file has no columns and no rows', async () => {
    expect(await copy('')).toMatchObject({ rows: [], types: {} });
  });

  test('null and the empty string stay apart in a copy, in one column too', async () => {
    expect((await copy('a,b\n,""\n')).rows).toEqual([{ a: null, b: '' }]);
    expect((await copy('a\n\n""\nx\n')).rows).toEqual([{ a: null }, { a: '' }, { a: 'x' }]);
  });

  test('a header longer than the first look at a file is read', async () => {
    const names = Array.from({ length: 9000 }, (_, i) => `column ${i}`);
    const { rows } = await inCode(`${names.join(';')}\n${names.join(';')}\n`);
    expect(rows.map(Object.values)).toEqual([names]);
  });
});

describe('bad input', () => {
  test('a ragged row is rejected with its line and text', async () => {
    const { rows, rejects } = await inCode('a,b\r\n"x\r\ny",2\r\n\r\n1,2,3\r\n4\r\n5,6');
    expect(rows).toHaveLength(2);
    expect(rejects).toMatchObject([
      { code: 'RAGGED_ROW', location: 'file1', line: 5, raw: '1,2,3' },
      { code: 'RAGGED_ROW', line: 6, raw: '4' },
    ]);
  });

  test('a header narrower than its rows is not taken for a title', async () => {
    expect((await inCode('a,b\n1,2,3\n4,5,6\n')).rejects).toHaveLength(2);
  });

  test('a quote that never closes is an error at the line where it opens', async () => {
    await expect(inCode('a,b\n1,2\n"x\ny","open\n3,4\n5,6\n')).rejects.toMatchObject({
      code: 'UNCLOSED_QUOTE',
      message: expect.stringContaining('file1, line 4:'),
    });
  });

  test('text after a closing quote rejects that row', async () => {
    const { rows, rejects } = await inCode('a,b\n"x"y,1\n"z" ,2\n');
    expect(rows).toEqual([{ a: 'z', b: '2' }]);
    expect(rejects).toMatchObject([{ code: 'BAD_QUOTE', line: 2, raw: '"x"y,1' }]);
  });

  test('lines are right for rejects all over a large file', async () => {
    const lines = Array.from({ length: 60_000 }, (_, i) => (i % 7001 === 5 ? `${i}` : `${i},text`));
    const { rejects } = await inCode(`a,b\n${lines.join('\n')}`, {}, { cuts: [200_000, 500_000] });
    expect(rejects).toHaveLength(9);
    for (const { line, raw } of rejects) expect(line).toBe(Number(raw) + 2);
  });

  test.each([7, 4096])('a record past the limit is refused, in chunks of %i', async (chunkSize) => {
    const csv = (size: number) => `a,b\n1,2\n3,${'x'.repeat(size - 2)}\n`;
    const read = (size: number) => inCode(csv(size), { maxRecordSize: 100 }, { chunkSize });
    expect((await read(100)).rows).toHaveLength(2);
    await expect(read(101)).rejects.toThrow('file1, line 3: The record is longer');
    await expect(read(9000)).rejects.toMatchObject({ code: 'RECORD_TOO_LARGE' });
  });

  test('a row of endless delimiters is refused', async () => {
    await expect(inCode(`a,b\n${','.repeat(300_000)}`)).rejects.toThrow('line 2: The row has more');
  });

  test('too many columns are refused', async () => {
    await expect(inCode('a,b,c\n', { maxColumns: 2 })).rejects.toThrow('more than 2 columns');
  });
});

describe('a declared schema', () => {
  test('picks its columns by name and reads any usual spelling', async () => {
    const csv = 'x,ok,n,s,t,j\n0,Yes,+07,,2024-03-14 02:30+02,"{ ""a"": 1 }"\n';
    const spec = { s: 'string', n: 'int32', ok: 'boolean', t: 'timestamp', j: 'json' } as const;
    expect((await declared(csv, spec)).rows).toEqual([
      { s: '', n: 7, ok: true, t: '2024-03-14T00:30:00Z', j: { a: 1 } },
    ]);
  });

  test('rejects each bad row once, in order', async () => {
    const { rows, rejects } = await declared('a,b\nx,y\n1\n,2\n3,\n', { a: 'int64', b: 'int64?' });
    expect(rows).toEqual([{ a: 3n, b: null }]);
    expect(rejects).toMatchObject([
      { line: 2, column: 'a', reason: '"x" is not a valid int64.' },
      { line: 3, code: 'RAGGED_ROW' },
      { line: 4, column: 'a', code: 'BAD_VALUE' },
    ]);
  });

  test('names a missing column, unless it may be null', async () => {
    await expect(declared('Amount\n1\n', { amount: 'int64' })).rejects.toMatchObject({
      code: 'NO_SUCH_COLUMN',
      hint: 'Did you mean "Amount"?',
    });
    expect((await declared('a\n1\n', { b: 'int64?' })).rows).toEqual([{ b: null }]);
  });

  test('does not read a point as decimal in a file of decimal commas', async () => {
    const { rows, rejects } = await declared('a;b\n1;2,5\n2;1.234\n', { b: 'float64' });
    expect(rows).toEqual([{ b: 2.5 }]);
    expect(rejects).toMatchObject([{ line: 3 }]);
  });
});

describe('several files', () => {
  test('are matched by name, whatever their dialects', async () => {
    const utf16 = Buffer.from('\ufeffb\ta\r\n3.5\tü\r\n', 'utf16le');
    const { rows } = await copy(['a,b\nx,1\n', 'b;a\n2,5;y\n', utf16, '']);
    expect(rows).toEqual([
      { a: 'x', b: '1' },
      { a: 'y', b: '2.5' },
      { a: 'ü', b: '3.5' },
    ]);
  });

  test('have their columns united, also past the sample, with one notice', async () => {
    const files = [...Array<string>(30).fill('a\n1\n'), 'b,a\ntrue,2\n'];
    const { rows, revisions, notices } = await copy(files);
    expect([rows[0], rows[30]]).toEqual([
      { a: 1n, b: null },
      { a: 2n, b: true },
    ]);
    expect(revisions).toBe(1);
    expect(notices).toEqual(['file1 lacks "b". The columns of all files were united by name.']);
  });
});
