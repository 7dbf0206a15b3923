import { readFileSync } from 'node:fs';
import { checkSource, testContext } from '@headrace/testkit';
import { expect, onTestFinished, test } from 'vitest';
import { ids, project } from '../test/cli/project.fixture.ts';
import { startPagedApi } from './paged-api.fixture.ts';
import { fromApi } from './paged-api.ts';

async function serve(faults = {}) {
  const api = await startPagedApi(ids(7), { pageSize: 2, token: 'sesame', faults });
  onTestFinished(() => api.stop());
  return api.url;
}

test('the source gives each item once, however it is split', async () => {
  const url = await serve();
  // fetch keeps its sockets for the next request, so open sockets say nothing of a reader.
  await checkSource(() => fromApi(url, 'sesame'), { expected: ids(7), countOpen: () => 0 });
});

test('a busy server and a lost connection are retried', async () => {
  const url = await serve({ 1: 503, 4: 429, 7: 'cut' });
  const p = project({ 'job.ts': readFileSync(new URL('paged-api.ts', import.meta.url)) });
  await p.result(`run job.ts --param url=${url} --param token=sesame --param output=out.jsonl`);
  expect(p.rows('out.jsonl')).toEqual(ids(7));
});

test('a wrong token is not retried', async () => {
  const parts = fromApi(await serve(), 'wrong').discover(testContext());
  await expect(parts.next()).rejects.toMatchObject({ code: 'API_REFUSED', transient: false });
});
