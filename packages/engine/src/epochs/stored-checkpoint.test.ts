// The folders `fixtures/epochs-*` were written by earlier releases, and never change. A new format
// gets a new folder, by HEADRACE_WRITE_FIXTURE=<folder>; every older one must keep passing.
import { cpSync, readdirSync } from 'node:fs';
import { resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { expect, onTestFinished, test } from 'vitest';
import { scratchFolder } from '../scratch-folder.fixture.ts';
import { fromQueue, fromTopic, idle, runSteps } from './epochs.fixture.ts';

const FIXTURES = fileURLToPath(new URL('../../fixtures/', import.meta.url));

/** One source has a cursor, and the other a part that stays open. The names rest on no folder. */
function copy(stateDir, queue, partition) {
  const build = (p, sink) =>
    p
      .flatten(
        p.read(fromQueue(queue, { name: 'test://queue' })),
        p.read(fromTopic({ a: partition }, { name: 'test://topic' })),
      )
      .write({ ...sink, name: 'test://sink' });
  const cwd = process.cwd();
  process.chdir('/');
  onTestFinished(() => process.chdir(cwd));
  return runSteps(build, idle(2), { stateDir });
}

async function expectToGoOn(folder) {
  const stateDir = scratchFolder();
  cpSync(folder, stateDir, { recursive: true, preserveTimestamps: true });
  const { rows, result } = await copy(stateDir, [1, 2, 3], ['x', 'y']);
  expect([rows, result.resumed]).toEqual([[3, 'y'], true]);
}

test.each(readdirSync(FIXTURES).filter((name) => name.startsWith('epochs-')))(
  'the unbounded run in %s goes on where it stopped',
  (name) => expectToGoOn(FIXTURES + name),
);

test('and so does one that stops now', async () => {
  const folder = resolve(process.env.HEADRACE_WRITE_FIXTURE ?? scratchFolder());
  await copy(folder, [1, 2], ['x']);
  await expectToGoOn(folder);
});
