import { appendFileSync, utimesSync } from 'node:fs';
import { expect, test } from 'vitest';
import { contextWith, epochsOf, linesReader } from '../../connectors/files/src/files.fixture.ts';
import { fromFiles } from '../../connectors/files/src/source.ts';
import { openFixture, versionsOf } from './stored.fixture.ts';

const format = { ...linesReader(), endOfRecords: async (file) => file.size };

test.each(versionsOf('watch-cursor'))('a watch goes on from %s', async (name) => {
  const p = openFixture(name, { 'in/new.log': 'new\n' });
  // Git keeps no times, and a file with another time is another version.
  utimesSync('in/old.log', 1e9, 1e9);
  const source = fromFiles('in/*.log', { watch: true, settle: 0, format });
  const epochs = epochsOf(source, contextWith(), JSON.parse(p.read('watch.json')));
  expect(await epochs.next()).toEqual(['new']);
});

test.each(versionsOf('watch-cursor'))('a followed file goes on from %s', async (name) => {
  const p = openFixture(name);
  appendFileSync('in/old.log', 'more\n');
  const source = fromFiles('in/*.log', { follow: true, format });
  const epochs = epochsOf(source, contextWith(), JSON.parse(p.read('follow.json')));
  expect(await epochs.next()).toEqual(['more']);
});
