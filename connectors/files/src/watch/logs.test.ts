import {
  appendFileSync,
  copyFileSync,
  renameSync,
  rmSync,
  truncateSync,
  utimesSync,
  writeFileSync,
} from 'node:fs';
import { afterEach, expect, test, vi } from 'vitest';
import { contextWith, epochsOf, folderWith, linesReader } from '../files.fixture.ts';
import { readAll } from '../input/bytes.ts';
import { fromFiles } from '../source.ts';

const format = {
  ...linesReader(),
  endOfRecords: async (file, from) =>
    Math.max(from, (await readAll(file.read())).lastIndexOf(10) + 1),
};

/** A log whose first line has been read. Each poll is by a new instance, as after a restart. */
async function followed(suffix = '', first = 'one\n') {
  const log = `${folderWith({ 'app.log': first })}/app.log`;
  const ctx = contextWith();
  let cursor;
  const next = async () => {
    const epochs = epochsOf(fromFiles(log + suffix, { follow: true, format }), ctx, cursor);
    const lines = await epochs.next();
    cursor = epochs.cursor;
    return lines;
  };
  await next();
  return { log, next, notices: ctx.notices, cursor: () => cursor };
}

afterEach(() => void vi.useRealTimers());

test('only whole lines are read, and one that stays unfinished is told of', async () => {
  vi.useFakeTimers({ toFake: ['Date'] });
  const { log, next, notices } = await followed();
  appendFileSync(log, 'two\nthr');
  expect([await next(), await next()]).toEqual([['two'], []]);
  expect(notices).toEqual([]);
  vi.advanceTimersByTime(11_000);
  expect([await next(), notices]).toEqual([[], [expect.stringContaining('no whole record yet')]]);
  appendFileSync(log, 'ee\n');
  expect(await next()).toEqual(['three']);
});

test.each(['', '*'])(
  'app.log%s: a renamed file is finished, and followed for a while',
  async (suffix) => {
    const { log, next, notices } = await followed(suffix);
    appendFileSync(log, 'two\n');
    renameSync(log, `${log}.1`);
    writeFileSync(log, 'one\nnew\n');
    expect(await next()).toEqual(['two', 'one', 'new']);
    appendFileSync(`${log}.1`, 'late\n');
    expect([await next(), await next(), notices]).toEqual([['late'], [], []]);
  },
);

test('a rotated file that has gone quiet gives its unended line, and is let go', async () => {
  vi.useFakeTimers({ toFake: ['Date'] });
  const { log, next, cursor } = await followed('', 'one\nlast');
  renameSync(log, `${log}.1`);
  expect(await next()).toEqual([]);
  vi.advanceTimersByTime(61_000);
  expect([await next(), await next(), cursor().position]).toEqual([['last'], [], []]);
});

test.each(['', '*'])('app.log%s: after copy and truncate, the copy is finished', async (suffix) => {
  const { log, next, notices } = await followed(suffix);
  copyFileSync(log, `${log}.1`);
  expect(await next()).toEqual([]);
  appendFileSync(log, 'two\n');
  copyFileSync(log, `${log}.1`);
  truncateSync(log);
  appendFileSync(log, 'longer than before\n');
  expect([await next(), await next(), notices]).toEqual([['two', 'longer than before'], [], []]);
});

test('a copy that lacks the last lines that were read is not read again', async () => {
  const { log, next } = await followed('*', 'line\n'.repeat(300));
  copyFileSync(log, `${log}.1`);
  appendFileSync(log, 'two\n');
  expect(await next()).toEqual(['two']);
  writeFileSync(log, 'new\n');
  expect(await next()).toEqual(['new']);
});

test('a truncated file is read from its start, and the loss is told', async () => {
  const { log, next, notices } = await followed();
  writeFileSync(log, 'other\n');
  expect(await next()).toEqual(['other']);
  expect(notices).toEqual([expect.stringContaining('after byte 4 may have been missed')]);
});

test('a file that two rotations have passed by is named, or read if the glob has it', async () => {
  for (const suffix of ['', '*']) {
    const { log, next, notices } = await followed(suffix);
    renameSync(log, `${log}.2`);
    utimesSync(`${log}.2`, 1, 1);
    writeFileSync(`${log}.1`, 'between\n');
    utimesSync(`${log}.1`, 2, 2);
    writeFileSync(log, 'new\n');
    expect([await next(), notices]).toEqual(
      suffix
        ? [['between', 'new'], []]
        : [['new'], [expect.stringContaining('app.log.1 were missed')]],
    );
  }
});

test('a file that goes and comes back as another inode goes on where it was', async () => {
  const { log, next } = await followed();
  rmSync(log);
  expect(await next()).toEqual([]);
  writeFileSync(log, 'one\ntwo\n');
  expect(await next()).toEqual(['two']);
});

test('a file that is rotated between the poll and the read is not mistaken for the new one', async () => {
  const log = `${folderWith({ 'app.log': 'old\n' })}/app.log`;
  const read = (...args) => (writeFileSync(log, 'new\n'), format.read(...args));
  const epochs = epochsOf(fromFiles(log, { follow: true, format: { ...format, read } }));
  await expect(epochs.next()).rejects.toMatchObject({ code: 'INPUT_CHANGED' });
});

test('a format that cannot tell where records end is refused', async () => {
  const source = fromFiles(folderWith({ 'a.txt': 'a\n' }), { follow: true });
  await expect(epochsOf(source).next()).rejects.toMatchObject({ code: 'CANNOT_FOLLOW' });
});
