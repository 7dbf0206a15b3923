import { appendFileSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { run } from '@headrace/engine';
import { fromFiles } from '@headrace/files';
import { pipeline } from '@headrace/pipeline';
import { checkUnboundedSource, MemoryDestination } from '@headrace/testkit';
import { expect, onTestFinished, test } from 'vitest';
import { fromCsv, fromJsonl, fromLines } from './source.ts';

function scratch() {
  const folder = mkdtempSync(`${tmpdir()}/headrace-text-`);
  onTestFinished(() => rmSync(folder, { recursive: true }));
  return folder;
}

/** Takes one of `steps` after each epoch, and gives all rows that were committed. */
async function rowsOver(source, steps, options = {}) {
  const [stop, destination, waiting] = [new AbortController(), new MemoryDestination(), [...steps]];
  const onEvent = ({ type }) => type === 'epoch' && (waiting.shift() ?? (() => stop.abort()))();
  const definition = pipeline((p) => void p.read(source).write(destination.sink()));
  await run(definition, { commitInterval: 0, signal: stop.signal, onEvent, ...options });
  return destination.read();
}

function grown(name, pieces, from, options) {
  const path = `${scratch()}/${name}`;
  const steps = pieces.map((piece) => () => appendFileSync(path, piece));
  return rowsOver(from(path, { follow: true }), steps, options);
}

const byteByByte = (text) => Array.from(Buffer.from(text), (byte) => Uint8Array.of(byte));

test('a CSV that grows a byte at a time gives each record once, and whole', async () => {
  const text = '\ufeff"a";b\r\n1;"x\r\n2;y"\r\n3;é\r\n4;"';
  expect(await grown('a.csv', byteByByte(text), fromCsv)).toEqual([
    { a: '1', b: 'x\r\n2;y' },
    { a: '3', b: 'é' },
  ]);
});

test('so do lines, with a delimiter of their own too, and JSON Lines', async () => {
  expect(await grown('a.log', byteByByte('é\r\n\nb\nc'), fromLines)).toEqual(['é', '', 'b']);
  const dashed = (path, options) => fromLines(path, { ...options, delimiter: '--' });
  expect(await grown('a.log', byteByByte('a---b--c-'), dashed)).toEqual(['a', '-b']);
  expect(await grown('a.jsonl', ['{"a":', '1}\n{"a"', ':2}\n{'], fromJsonl)).toEqual([
    { a: 1 },
    { a: 2 },
  ]);
});

test('what was added is split among bundles', async () => {
  const records = (from) =>
    Array.from({ length: 300 }, (_, i) => `${from + i},"x\n0,y"\n`).join('');
  const rows = await grown('a.csv', [`id,note\n${records(0)}`, records(300)], fromCsv, {
    bundleSize: 500,
  });
  expect(rows).toEqual(
    Array.from({ length: 600 }, (_, id) => ({ id: String(id), note: 'x\n0,y' })),
  );
});

test('an error names the line in the whole file', async () => {
  await expect(grown('a.jsonl', ['{}\n{}\n', '{}\n{oops\n'], fromJsonl)).rejects.toThrow(
    'a.jsonl, line 4',
  );
  const short = (path, options) => fromLines(path, { ...options, maxRecordSize: 10 });
  await expect(grown('a.log', ['a\n', 'b'.repeat(11)], short)).rejects.toThrow('a.log, line 2');
});

test('a log in Windows-1252 is followed, and UTF-16, bare CRs and a JSON array are refused', async () => {
  const latin = ['café au lait\n', 'thé\n'].map((line) => Buffer.from(line, 'latin1'));
  expect(await grown('a.log', latin, fromLines)).toEqual(['café au lait', 'thé']);
  await expect(grown('a.log', [Buffer.from('\ufeffa\nb\n', 'utf16le')], fromLines)).rejects.toThrow(
    'UTF-16',
  );
  await expect(grown('a.csv', ['a\r1\r'], fromCsv)).rejects.toThrow('CR alone');
  await expect(grown('a.json', ['[\n{},\n'], fromJsonl)).rejects.toThrow(
    'one JSON value on each line',
  );
});

test.each([
  ['csv', ['n,s\n1.5,x\n', 'n\n2\n']],
  ['jsonl', ['{"n":1.5,"s":"x"}', '{"n":2}']],
])('types that were inferred from %s never narrow', async (extension, texts) => {
  const inbox = scratch();
  const steps = texts.map((text, i) => () => writeFileSync(`${inbox}/${i}.${extension}`, text));
  expect(await rowsOver(fromFiles(inbox, { watch: true, settle: 0 }), steps)).toEqual([
    { n: '1.5', s: 'x' },
    { n: '2', s: null },
  ]);
});

const elements = Array.from({ length: 14 }, (_, i) => ({ id: String(i), note: `a\n${i},b` }));
const csvOf = (rows) => rows.map(({ id, note }) => `${id},"${note}"\n`).join('');

test('a watched folder keeps the laws of unbounded sources', () =>
  checkUnboundedSource(
    () => {
      const inbox = scratch();
      return {
        source: () => fromCsv(`${inbox}/*.csv`, { watch: true, settle: 0.005 }),
        add: (rows) => writeFileSync(`${inbox}/${rows[0].id}.csv`, `id,note\n${csvOf(rows)}`),
      };
    },
    { elements },
  ));

test('so does a followed file', () =>
  checkUnboundedSource(
    () => {
      const path = `${scratch()}/a.csv`;
      writeFileSync(path, 'id,note\n');
      return {
        source: () => fromCsv(path, { follow: true }),
        add: (rows) => appendFileSync(path, csvOf(rows)),
      };
    },
    { elements },
  ));
