import {
  appendFileSync,
  closeSync,
  copyFileSync,
  existsSync,
  openSync,
  renameSync,
  utimesSync,
  writeFileSync,
  writeSync,
} from 'node:fs';
import { buffer } from 'node:stream/consumers';
import { expect, test } from 'vitest';
import { contextWith, epochsOf, folderWith, linesReader } from '../files.fixture.ts';
import { fromFiles } from '../source.ts';

const lines = {
  ...linesReader(),
  endOfRecords: async (file) => (await buffer(file.read())).lastIndexOf('\n') + 1,
};

async function afterReading(text, format = lines) {
  const inbox = folderWith({ 'a.txt': text });
  const source = () => fromFiles(`${inbox}/*.txt`, { watch: true, settle: 0, format });
  const first = epochsOf(source());
  await first.next();
  return { inbox, a: `${inbox}/a.txt`, epochs: epochsOf(source(), contextWith(), first.cursor) };
}

test('a file that is touched, saved again or renamed repeats nothing, but a copy is a new file', async () => {
  const { inbox, a, epochs } = await afterReading('one\n');
  utimesSync(a, 1, 1);
  expect(await epochs.next()).toEqual([]);
  writeFileSync(a, 'one\n');
  expect(await epochs.next()).toEqual([]);
  renameSync(a, `${inbox}/b.txt`);
  expect([await epochs.next(), await epochs.next()]).toEqual([[], []]);
  expect(epochs.notices.at(-1)).toContain('b.txt is not read again');
  copyFileSync(`${inbox}/b.txt`, `${inbox}/c.txt`);
  expect(await epochs.next()).toEqual(['one']);
});

test('a file that has only grown gives only what was added', async () => {
  const { a, epochs } = await afterReading('one\n');
  appendFileSync(a, 'two\n');
  expect([await epochs.peek(), await epochs.next()]).toEqual([['two'], ['two']]);
  appendFileSync(a, 'three');
  expect([await epochs.next(), await epochs.next()]).toEqual([['three'], []]);
});

test('a last line that gains only its line end does not come again', async () => {
  const { a, epochs } = await afterReading('one\ntwo');
  appendFileSync(a, '\nthree\n');
  expect(await epochs.next()).toEqual(['three']);
});

test('a record that was read cut short comes again whole, with a notice', async () => {
  const { a, epochs } = await afterReading('one\ntw');
  appendFileSync(a, 'o\nthree\n');
  expect(await epochs.next()).toEqual(['two', 'three']);
  expect(epochs.notices).toEqual([expect.stringContaining('cut short')]);
});

test('a longer file is read whole if it begins otherwise, or its format cannot go on', async () => {
  const other = await afterReading('one\n');
  writeFileSync(other.a, 'One\ntwo\n');
  expect(await other.epochs.next()).toEqual(['One', 'two']);
  const { a, epochs } = await afterReading('one\n', linesReader());
  appendFileSync(a, 'two\n');
  expect(await epochs.next()).toEqual(['one', 'two']);
  expect(epochs.notices).toEqual([expect.stringContaining('come again')]);
});

test.runIf(existsSync('/proc/self/fd'))('a file waits for its writer to close it', async () => {
  const inbox = folderWith({ 'b.txt': 'b' });
  const epochs = epochsOf(fromFiles(inbox, { watch: true, settle: 0.01 }));
  const [writer, reader] = [openSync(`${inbox}/a.txt`, 'w'), openSync(`${inbox}/b.txt`, 'r')];
  writeSync(writer, 'one\ntw');
  expect([await epochs.next(), await epochs.next()]).toEqual([['b'], []]);
  expect(epochs.notices[0]).toContain(`open for writing in process ${process.pid}`);
  writeSync(writer, 'o\n');
  for (const fd of [writer, reader]) closeSync(fd);
  await expect.poll(() => epochs.next()).toEqual(['one', 'two']);
});
