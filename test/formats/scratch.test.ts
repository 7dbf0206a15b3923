import { ExactNumber, rowsOf } from '@headrace/core';
import { InstalledConnectors } from '@headrace/engine/internal';
import { localFileSystem } from '@headrace/files';
import { testContext } from '@headrace/testkit';
import { expect, test } from 'vitest';
import { spoolSource } from '../../packages/pipeline/src/exchange/spool.ts';
import { shuffleSource } from '../../packages/pipeline/src/shuffle/source.ts';
import { openFixture, versionsOf } from './stored.fixture.ts';

const ELEMENTS = [
  { key: 'b', values: ['Zoë', 1.5, -(2n ** 70n), true, null, undefined, new Uint8Array([0, 255])] },
  {
    key: 'a',
    values: [new Date(1e12), new ExactNumber('1.10'), new Set([1]), new Map([['x', {}]])],
  },
];

/** Reads the scratch file `name`, as the step after a write that staged `stagedAs` of it. */
async function readBack(fixture, name, source, stagedAs) {
  const stored = JSON.parse(openFixture(fixture).read('stored.json'))[name];
  const staged = [[stagedAs({ ...stored, file: await localFileSystem.stat(name) })]];
  const ctx = { ...testContext(), connectors: new InstalledConnectors(), batchSize: 10 };
  const plan = await source.prepare({ ...ctx, staged, plans: [] });
  const elements = [];
  for (const part of source.discover({ ...ctx, plan })) {
    const tracker = source.tracker(source.restriction(part));
    for await (const batch of source.read(part, tracker, { ...ctx, plan }))
      elements.push(...rowsOf(batch));
  }
  return elements;
}

test.each(versionsOf('scratch'))('the spool in %s gives every kind of value back', async (name) => {
  expect(await readBack(name, 'spool', spoolSource(), (stored) => stored)).toEqual(ELEMENTS);
});

test.each(versionsOf('scratch'))('the sorted run in %s gives them in key order', async (name) => {
  const source = shuffleSource({ inputs: [{ key: [{ key: 'key' }] }] }, 'sort');
  const elements = await readBack(name, 'run', source, (run) => ({ runs: [run], unseen: [] }));
  expect(elements).toEqual(ELEMENTS.toReversed());
});
