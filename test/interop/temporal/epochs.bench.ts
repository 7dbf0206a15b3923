import { readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { expect, onTestFinished, test } from 'vitest';
import { project, until } from '../../cli/project.fixture.ts';
import { historiesOf, startCluster } from './cluster.ts';

const JOBS = fileURLToPath(new URL('unbounded-jobs.js', import.meta.url));
const EPOCHS = 21;
const IDLE_SECONDS = 15;

/** User and system time so far. Linux counts it in hundredths of a second. */
function cpuSeconds({ pid }) {
  const fields = readFileSync(`/proc/${pid}/stat`, 'utf8').split(') ')[1].split(' ');
  return (Number(fields[11]) + Number(fields[12])) / 100;
}

test('what an epoch costs, and what idling does', async () => {
  const cluster = await startCluster();
  onTestFinished(() => cluster.stop());
  const worker = await cluster.startWorker('epochs', { modules: [JOBS] });
  const p = project({ head: '1' });
  const job = `run ${JOBS} --param job=plain --param at=${p.folder} --commit-interval 1`;
  await p.result(`${job} --run-id epochs --detach ${cluster.flags('epochs')}`);
  const run = cluster.client.workflow.getHandle('epochs');
  const arrived = (rows) => until(() => p.has('out.jsonl') && p.rows('out.jsonl').length === rows);
  await arrived(1);
  const before = (await run.describe()).historyLength;

  const waits = [];
  const warm = cpuSeconds(worker);
  for (let i = 0; i < EPOCHS; i++) {
    // Rows come at all points of the interval.
    await sleep((1000 * i) / EPOCHS);
    const began = performance.now();
    p.write('head', String(i + 2));
    await arrived(i + 2);
    waits.push(Math.round(performance.now() - began));
  }
  const busy = cpuSeconds(worker) - warm;
  await sleep(3000);
  const resting = cpuSeconds(worker);
  await sleep(IDLE_SECONDS * 1000);
  const idle = cpuSeconds(worker) - resting;

  const stages = [];
  const query = "WorkflowType = 'headraceStage'";
  for await (const { workflowId } of cluster.client.workflow.list({ query }))
    stages.push(...(await historiesOf(cluster.client, workflowId)));
  const after = (await run.describe()).historyLength;
  waits.sort((a, b) => a - b);
  console.log({
    waitMs: { least: waits[0], median: waits[EPOCHS >> 1], most: waits.at(-1) },
    workerCpuMsPerEpoch: Math.round((1000 * busy) / EPOCHS),
    idleShareOfCore: idle / IDLE_SECONDS,
    eventsPerStage:
      stages.reduce((sum, { history }) => sum + history.events.length, 0) / stages.length,
    runEvents: { before, after },
  });
  expect([after, stages.length]).toEqual([before, EPOCHS + 1]);
});
