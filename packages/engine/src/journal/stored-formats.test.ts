// The folders in `fixtures` were written by earlier releases, and never change. A new format gets a
// new folder, by HEADRACE_WRITE_FIXTURE=<folder>; every older one must keep passing.
import { cpSync, readdirSync } from 'node:fs';
import { resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { OffsetTracker, rowsOf, splitRange } from '@headrace/core';
import { run } from '@headrace/engine';
import { pipeline } from '@headrace/pipeline';
import { expect, onTestFinished, test } from 'vitest';
import { scratchFolder } from '../scratch-folder.fixture.ts';

const FIXTURES = fileURLToPath(new URL('../../fixtures/', import.meta.url));
const from = (first, n) => Array.from({ length: n }, (_, i) => BigInt(first + i));

/** Each run copies the next 100 numbers. What it stages is the numbers, so the journal holds all. */
function incrementalCopy(stateDir, onRead = () => undefined) {
  const committed = [];
  const definition = pipeline((p) => {
    p.read({
      name: 'numbers',
      prepare: async ({ cursor = 0 }) => ({ from: cursor, to: cursor + 100 }),
      cursor: (plan) => plan.to,
      discover: ({ plan }) => [plan],
      restriction: (part) => part,
      size: (_, range) => range.to - range.from,
      split: (_, range, size) => splitRange(range, size),
      tracker: (range) => new OffsetTracker(range),
      async *read(_, tracker) {
        for (let n = tracker.restriction.from; tracker.tryClaim(n); n++) {
          onRead(n);
          yield [BigInt(n)];
        }
      },
    }).write({
      name: 'list',
      prepare: async ({ id }) => id,
      open() {
        const rows = [];
        return {
          write: async (batch) => rows.push(...rowsOf(batch)),
          finish: async () => rows,
          abort: async () => {},
        };
      },
      commit: async (_, staged) => committed.push(...staged.flat()),
      cleanup: async () => {},
    });
  });
  // A run belongs to its working folder, so that must be one that every machine has.
  const cwd = process.cwd();
  process.chdir('/');
  onTestFinished(() => process.chdir(cwd));
  return { committed, run: (options) => run(definition, { stateDir, bundleSize: 25, ...options }) };
}

/** A finished run, its cursor, and a second run that was interrupted in the middle of a bundle. */
async function writeState(stateDir) {
  const aborter = new AbortController();
  const copy = incrementalCopy(stateDir, (n) => n === 159 && aborter.abort());
  await copy.run({ runId: 'finished' });
  await expect(copy.run({ runId: 'unfinished', signal: aborter.signal })).rejects.toThrow(
    'interrupted',
  );
}

async function expectToOpen(folder) {
  const stateDir = scratchFolder();
  cpSync(folder, stateDir, { recursive: true, preserveTimestamps: true });
  const read = [];
  const copy = incrementalCopy(stateDir, (n) => read.push(n));
  expect(await copy.run({ runId: 'finished' })).toMatchObject({ rowsWritten: 100 });
  expect(await copy.run()).toMatchObject({ runId: 'unfinished', resumed: true, rowsKept: 60 });
  expect([read.length, copy.committed]).toEqual([40, from(100, 100)]);
}

test.each(readdirSync(FIXTURES).filter((name) => name.startsWith('state-')))(
  'the state folder %s opens, and its run resumes',
  (name) => expectToOpen(FIXTURES + name),
);

test('and so does one written now', async () => {
  const folder = resolve(process.env.HEADRACE_WRITE_FIXTURE ?? scratchFolder());
  await writeState(folder);
  await expectToOpen(folder);
});
