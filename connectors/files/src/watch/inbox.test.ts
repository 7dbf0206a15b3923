import {
  appendFileSync,
  cpSync,
  mkdirSync,
  renameSync,
  rmSync,
  symlinkSync,
  utimesSync,
  writeFileSync,
} from 'node:fs';
import { HeadraceError } from '@headrace/core';
import { afterEach, expect, test, vi } from 'vitest';
import { bucketOver, contextWith, epochsOf, folderWith, linesReader } from '../files.fixture.ts';
import { fromFiles } from '../source.ts';

const watched = (glob, options = {}) => fromFiles(glob, { watch: true, settle: 0, ...options });
const HOUR = 3_600_000;

afterEach(() => void vi.useRealTimers());

test('an inbox that does not exist waits, and then each file comes once, however old its time', async () => {
  const inbox = `${folderWith()}/in`;
  const epochs = epochsOf(watched(`${inbox}/*.txt`));
  expect(await epochs.next()).toEqual([]);
  mkdirSync(inbox);
  writeFileSync(`${inbox}/b.txt`, 'b');
  expect([await epochs.next(), await epochs.next()]).toEqual([['b'], []]);
  writeFileSync(`${inbox}/a.txt`, 'a');
  utimesSync(`${inbox}/a.txt`, 1, 1);
  const restarted = epochsOf(watched(`${inbox}/*.txt`), contextWith(), epochs.cursor);
  expect([await restarted.peek(), await restarted.next(), await restarted.next()]).toEqual([
    ['a'],
    ['a'],
    [],
  ]);
});

test('a changed file is read again with a notice, even at the same size and time', async () => {
  const inbox = folderWith({ 'a.txt': 'old', 'a.new': 'new' });
  for (const name of ['a.txt', 'a.new']) utimesSync(`${inbox}/${name}`, 1, 1);
  const epochs = epochsOf(watched(`${inbox}/*.txt`));
  await epochs.next();
  renameSync(`${inbox}/a.new`, `${inbox}/a.txt`);
  expect(await epochs.next()).toEqual(['new']);
  expect(epochs.notices).toEqual([expect.stringContaining('a.txt has changed')]);
});

test('a file is read only once it has been seen to stand still, whatever its time says', async () => {
  vi.useFakeTimers({ toFake: ['performance'] });
  const inbox = folderWith({ 'a.txt': 'one\n' });
  const epochs = epochsOf(watched(inbox, { settle: 10 }));
  const after = (seconds) => (vi.advanceTimersByTime(seconds * 1000), epochs.next());
  utimesSync(`${inbox}/a.txt`, 1, 1);
  expect(await after(0)).toEqual([]);
  appendFileSync(`${inbox}/a.txt`, 'two\n');
  utimesSync(`${inbox}/a.txt`, 1, 1);
  expect([await after(11), await after(9.5), await after(1)]).toEqual([[], [], ['one', 'two']]);
});

test('a poll with nothing else to give waits out a short settling', async () => {
  const epochs = epochsOf(watched(folderWith({ 'a.txt': 'a' }), { settle: 0.02 }));
  expect(await epochs.next()).toEqual(['a']);
});

test('empty files and temporary names wait, unless the glob asks for such names', async () => {
  const names = [
    'a.txt.part',
    'b.tmp',
    'c.txt.crdownload',
    '~$d.txt',
    '.e.txt',
    '_temporary/f.txt',
  ];
  const inbox = folderWith({
    ...Object.fromEntries(names.map((name) => [name, name])),
    'g.txt': '',
  });
  const epochs = epochsOf(watched(`${inbox}/**`, { format: 'txt' }));
  expect(await epochs.next()).toEqual([]);
  renameSync(`${inbox}/a.txt.part`, `${inbox}/a.txt`);
  writeFileSync(`${inbox}/g.txt`, 'g');
  expect([await epochs.next(), epochs.notices]).toEqual([['a.txt.part', 'g'], []]);
  expect(await epochsOf(watched(`${inbox}/*.tmp`, { format: 'txt' })).next()).toEqual(['b.tmp']);
});

test('objects in a bucket do not settle, and a listing that fails repeats nothing', async () => {
  const folder = folderWith({ 'in/a.txt': 'a' });
  const bucket = bucketOver(folder);
  const ctx = contextWith({ bucket: { fileSystem: () => bucket } });
  const epochs = epochsOf(watched('bucket://in/*.txt', { settle: 600 }), ctx);
  expect(await epochs.next()).toEqual(['a']);
  writeFileSync(`${folder}/in/b.txt`, 'b');
  vi.spyOn(bucket, 'list').mockImplementationOnce(() => {
    throw new HeadraceError('UNAVAILABLE', 'It is away.', { transient: true });
  });
  expect([await epochs.next(), await epochs.next()]).toEqual([[], ['b']]);
  expect(epochs.notices).toEqual(['It is away. Still watching.']);
});

test('a file that goes as it is sampled only postpones the others', async () => {
  const inbox = folderWith({ 'a.txt': 'a', 'b.txt': 'b' });
  const prepare = async (files) => {
    for await (const file of files)
      if (file.name.endsWith('a.txt')) rmSync(`${inbox}/b.txt`, { force: true });
  };
  const epochs = epochsOf(watched(inbox, { format: { ...linesReader(), prepare } }));
  expect([await epochs.next(), await epochs.next(), await epochs.next()]).toEqual([[], ['a'], []]);
});

test('a mount that is away for days, and comes back with other inodes, repeats nothing', async () => {
  vi.useFakeTimers({ toFake: ['Date'] });
  const folder = folderWith({ 'in/a.txt': 'a' });
  utimesSync(`${folder}/in/a.txt`, 1, 1);
  const epochs = epochsOf(watched(`${folder}/in/*.txt`));
  await epochs.next();
  renameSync(`${folder}/in`, `${folder}/away`);
  mkdirSync(`${folder}/in`);
  for (let day = 0; day < 3; day++, vi.advanceTimersByTime(24 * HOUR)) await epochs.next();
  cpSync(`${folder}/away`, `${folder}/in`, { recursive: true, preserveTimestamps: true });
  expect(await epochs.next()).toEqual([]);
  expect(epochs.notices).toEqual([expect.stringContaining('a.txt is not read again')]);
});

test('files that have been gone for an hour are forgotten, so the cursor stops growing', async () => {
  vi.useFakeTimers({ toFake: ['Date'] });
  const inbox = folderWith();
  const epochs = epochsOf(watched(inbox));
  const sizes = [];
  for (let i = 0; i < 30; i++, vi.advanceTimersByTime(HOUR / 4)) {
    writeFileSync(`${inbox}/${i}.txt`, `x${i}`);
    expect(await epochs.next()).toEqual([`x${i}`]);
    rmSync(`${inbox}/${i}.txt`);
    sizes.push(JSON.stringify(epochs.cursor).length);
  }
  expect(sizes[29]).toBe(sizes[9]);
  expect(sizes[4]).toBeGreaterThan(sizes[0]);
});

test('a large inbox comes in bounded epochs, and then rests until a name is added', async () => {
  vi.useFakeTimers({ toFake: ['performance'] });
  const inbox = folderWith(
    Object.fromEntries(Array.from({ length: 1003 }, (_, i) => [`${i}.txt`, 'x'])),
  );
  const epochs = epochsOf(watched(inbox));
  expect([(await epochs.next()).length, epochs.backlog]).toEqual([1000, 3]);
  expect([(await epochs.next()).length, epochs.backlog, await epochs.next()]).toEqual([3, 0, []]);
  writeFileSync(`${inbox}/0.txt`, 'rewritten');
  expect(await epochs.next()).toEqual([]);
  vi.advanceTimersByTime(1100);
  expect([await epochs.next(), await epochs.next()]).toEqual([['rewritten'], []]);
  writeFileSync(`${inbox}/new.txt`, 'new');
  expect(await epochs.next()).toEqual(['new']);
});

test('what the run itself writes is not read, through a link either', async () => {
  const folder = folderWith({
    'in/a.txt': 'a',
    'in/bad.txt': 'x',
    'in/p-00000.txt': 'x',
    'in/p-1.txt': 'p',
  });
  symlinkSync(`${folder}/in`, `${folder}/link`);
  const destinations = [
    `${folder}/link/bad.txt`,
    `${folder}/in/p-{shard}.txt`,
    'postgres://h/db?table=t',
  ];
  const epochs = epochsOf(watched(`${folder}/in/*.txt`), contextWith(), undefined, {
    destinations,
  });
  expect(await epochs.next()).toEqual(['a', 'p']);
  expect(epochs.notices).toHaveLength(2);
});

test('pipes, a stray settle, a followed bucket and the cursor of another kind are refused', async () => {
  expect(() => watched('-')).toThrow('stdin is a pipe');
  expect(() => fromFiles('a.txt', { settle: 1 })).toThrow('--settle');
  expect(() => fromFiles('gs://b/a.log', { follow: true })).toThrow('only local files');
  const inbox = folderWith();
  const epochs = epochsOf(watched(inbox));
  await epochs.next();
  const from = (cursor) =>
    epochsOf(fromFiles(inbox, { follow: true }), contextWith(), cursor).next();
  await expect(from(epochs.cursor)).rejects.toThrow('has been read with --watch');
  await expect(from({ version: 2 })).rejects.toThrow('unknown version');
});

test('an archive stands for its entries, and is not opened again once it has been read', async () => {
  const inbox = folderWith({ 'a.pack': 'x' });
  const entries = { 'a.txt': 'a', 'b.txt': 'b', 'c.png': 'c' };
  const archive = vi.fn(() => ({
    stat: async () => undefined,
    list: () => Object.keys(entries).map((path) => ({ path, size: 1, version: '1' })),
    read: ({ path }) => [Buffer.from(entries[path])],
  }));
  const ctx = contextWith({ pack: { archive } });
  for (const glob of [inbox, `${inbox}/*.pack!/*.txt`]) {
    const epochs = epochsOf(watched(glob), ctx);
    expect(await epochs.next()).toEqual(['a', 'b']);
    archive.mockClear();
    expect(await epochsOf(watched(glob), ctx, epochs.cursor).next()).toEqual([]);
    expect(archive).not.toHaveBeenCalled();
  }
});
