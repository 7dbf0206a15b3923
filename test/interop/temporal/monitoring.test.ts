import { afterAll, beforeAll, expect, test } from 'vitest';
import { csvOfIds, project } from '../../cli/project.fixture.ts';
import { startCluster } from './cluster.ts';

let cluster;
beforeAll(async () => void (cluster = await startCluster()));
afterAll(() => cluster?.stop());

test('a worker counts what it has read, and a run has a report of its result', async () => {
  const worker = await cluster.startWorker('main', { more: '--metrics-port 0 --log-format json' });
  const p = project({ 'in.csv': csvOfIds(1234) });
  await p.result(`copy in.csv out.jsonl --run-id a ${cluster.flags('main')}`);
  const { url } = JSON.parse(worker.output.split('\n')[0]);
  const metrics = await (await fetch(url)).text();
  expect(metrics).toContain('\nheadrace_worker_rows_read_total 1234\n');
  expect(metrics).toContain('\nheadrace_worker_threads_busy 0\n');
  const server = `--runner temporal --address ${cluster.address} --task-queue main`;
  const { stdout } = await p.headrace(`report a --output - ${server}`);
  expect(stdout).toMatch(/keeps no trace[^]*Rows written<\/dt><dd>1,234/);
  expect(await p.headrace(`report b ${server}`)).toMatchObject({
    code: 2,
    stderr: 'Temporal has no run b.\n',
  });
});
