import { join } from 'node:path';
import { run } from '@headrace/engine';
import { startBigQuery } from '@headrace/testkit/bigquery';
import { startGcs } from '@headrace/testkit/gcs';
import { startPostgres } from '@headrace/testkit/postgres';
import { afterAll, expect, onTestFinished, test, vi } from 'vitest';
import { zipOf } from '../../connectors/zip/src/zip.fixture.ts';
import { startPagedApi } from '../../examples/paged-api.fixture.ts';
import { project } from '../cli/project.fixture.ts';
import { BLOCKS } from './pages.fixture.ts';

const CSV = 'id,city,amount\n1,Oslo,250.5\n2,Lyon,12\n3,Oslo,7.25\n';
const ROWS = [
  { id: 1, city: 'Oslo', amount: 250.5 },
  { id: 2, city: 'Lyon', amount: 12 },
];

const postgres = await startPostgres({ settings: { fsync: 'off' } });
const gcs = await startGcs();
const bigQuery = await startBigQuery({ gcs });
const api = await startPagedApi(ROWS);
afterAll(() => Promise.all([postgres, gcs, bigQuery, api].map((server) => server.stop())));
vi.stubEnv('HEADRACE_GCS_ENDPOINT', gcs.endpoint);
vi.stubEnv('HEADRACE_BIGQUERY_ENDPOINT', bigQuery.endpoint);
vi.stubEnv('HEADRACE_BIGQUERY_GRPC_ENDPOINT', undefined);
gcs.createBucket('shop');
gcs.put('gs://shop/in/orders.csv', CSV);
bigQuery.createDataset('acme.shop');

const PARAMS = { input: 'orders.csv', db: postgres.url, url: api.url };

/** Inputs that are dear to make, for the blocks that mention them. */
const INPUTS = {
  fromPostgres: `${postgres.url}?table=orders&mode=replace`,
  fromParquet: 'orders/1.parquet',
  fromBigQuery: 'bigquery://acme/shop/orders?mode=replace',
};

const pipelines = BLOCKS.filter(
  ({ code, notes }) => code.includes('export default pipeline') && !notes.from && !notes['not run'],
);

test.each(pipelines)('the pipeline at $place runs', async ({ code }) => {
  const archive = zipOf([{ name: 'Invoice.pdf', content: '%PDF' }]);
  const p = project({ 'job.ts': code, 'orders.csv': CSV, 'in/invoices.zip': archive });
  const home = process.cwd();
  process.chdir(p.folder);
  onTestFinished(() => process.chdir(home));
  for (const [reader, location] of Object.entries(INPUTS)) {
    if (code.includes(reader)) await p.result(`copy orders.csv ${location}`);
  }
  const { default: definition } = await import(join(p.folder, 'job.ts'));
  const params = Object.fromEntries(
    Object.entries(PARAMS).filter(([name]) => code.includes(`${name}: 'string'`)),
  );
  const { rowsRead, rowsWritten, rejected } = await run(definition, { params });
  expect(Math.min(rowsRead, rowsWritten)).toBeGreaterThan(0);
  expect(rejected).toBe(0);
});
