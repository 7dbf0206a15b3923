import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { InstalledConnectors } from '@headrace/engine/internal';
import { expect, test } from 'vitest';
import { Catalogue } from '../../packages/temporal/src/worker/catalogue.ts';
import { sharedCursors } from '../../packages/temporal/src/worker/shared-cursors.ts';
import { openFixture, versionsOf } from './stored.fixture.ts';

test.each(versionsOf('temporal'))('a worker builds the pipeline of the job in %s', async (name) => {
  const p = openFixture(name);
  const catalogue = await Catalogue.of([pathToFileURL(join(p.folder, 'job.js')).href], 'worker');
  const { graph } = await catalogue.load(JSON.parse(p.read('job.json')));
  expect(graph.steps.map((step) => step.name)).toEqual(['read orders.csv', 'write orders.jsonl']);
});

test.each(versionsOf('temporal'))('a worker reads the shared cursor in %s', async (name) => {
  const staging = `${openFixture(name).folder}/staging/`;
  const cursors = sharedCursors(staging, { connectors: new InstalledConnectors() });
  expect(await cursors.read('orders')).toMatchObject({ cursor: 2n ** 60n });
});
