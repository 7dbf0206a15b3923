import { readdirSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { cancel, submit, waitFor } from '@headrace/temporal';
import { WORKFLOWS_PATH } from '@headrace/temporal/internal';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { ids, project, until } from '../../cli/project.fixture.ts';
import { historiesOf, kill, startCluster, textOf } from './cluster.ts';
import { Worker } from './sdk.ts';

const JOBS = fileURLToPath(new URL('unbounded-jobs.js', import.meta.url));

let cluster;
beforeAll(async () => {
  cluster = await startCluster();
  await cluster.startWorker('main', { modules: [JOBS] });
});
afterAll(() => cluster?.stop());

/** A folder, and the means to run the jobs in it. */
function stream(taskQueue = 'main') {
  const p = project({ head: '0' });
  const server = { address: cluster.address, taskQueue };
  const count = () => (p.has('out.jsonl') ? p.read('out.jsonl').split('\n').length - 1 : 0);
  let latest;
  /** Throws the error of the latest run, if that fails first. */
  const awaiting = (condition) => Promise.race([until(condition), latest]);
  return {
    ...p,
    awaiting,
    /** Resolves once the run has been submitted. */
    async begin(job, options) {
      const runId = await submit(JOBS, {
        ...server,
        params: { job, at: p.folder },
        staging: `${p.folder}/staging`,
        commitInterval: 0.05,
        ...options,
      });
      const events = [];
      const ended = waitFor(runId, { ...server, onEvent: (event) => events.push(event) });
      ended.catch(() => undefined);
      latest = ended;
      return { runId, events, ended, drain: () => cancel(runId, server).then(() => ended) };
    },
    /** Lets the source reach `head`, and waits for as many rows. */
    async feed(head) {
      p.write('head', String(head));
      await awaiting(() => count() >= head);
    },
    staged: () =>
      readdirSync(`${p.folder}/staging`, { recursive: true, withFileTypes: true }).filter((each) =>
        each.isFile(),
      ),
  };
}

test('rows and windowed sums are exact through kills, a freeze and a drain', async () => {
  const s = stream('rough');
  const starting = [...'abcd'].map((name) =>
    cluster.startWorker('rough', { name, modules: [JOBS] }),
  );
  const workers = await Promise.all(starting);
  onTestFinished(() => Promise.all(workers.map(kill)));
  // More coordinators are lost than this would allow one after the other.
  const options = { heartbeatTimeout: 2, retries: 2 };
  const run = await s.begin('trapped', options);
  const committed = (rows) => s.awaiting(() => run.events.some((event) => event.rowsRead === rows));
  let head = 0;
  const step = async (point, signal) => {
    s.write(point, signal);
    await s.feed((head += 100));
    await committed(head);
    return Number(s.read(`${point}.sprung`));
  };

  const frozen = await step('before-commit', 'SIGSTOP');
  await s.feed((head += 100));
  process.kill(frozen, 'SIGCONT');
  await committed(head);
  await step('before-commit', 'SIGKILL');
  await step('after-commit', 'SIGKILL');
  await step('in-bundle', 'SIGKILL');

  expect(await run.drain()).toMatchObject({ rowsRead: head, epochs: 5, drained: true });

  s.write('head', String((head += 100)));
  s.write('end', '');
  const last = await s.begin('trapped', options);
  expect(await last.ended).toMatchObject({ rowsRead: 100, resumed: true, drained: false });
  expect(s.rows('out.jsonl')).toEqual(ids(head));
  await s.result(`run ${JOBS} --param job=batch --param at=${s.folder}`);
  const lines = (name) => s.read(name).trim().split('\n').sort();
  expect(lines('sums.jsonl')).toEqual(lines('batch.jsonl'));
  expect(lines('sums.jsonl')).toHaveLength(8);
  expect(s.staged()).toEqual([]);
});

test('a drained run goes on, also after a failure and with other code; fresh starts over', async () => {
  const s = stream();
  const first = await s.begin('plain', { runId: 'steady' });
  await s.feed(10);
  await expect((await s.begin('twoSinks')).ended).rejects.toMatchObject({
    code: 'RUN_LOCKED',
    message: expect.stringContaining('Run steady'),
  });
  expect(await first.drain()).toMatchObject({ rowsWritten: 10, drained: true, resumed: false });

  s.write('head', '20');
  await expect((await s.begin('failing')).ended).rejects.toMatchObject({
    message: expect.stringContaining('No way.'),
    hint: expect.stringContaining('Earlier epochs are committed'),
  });
  await expect((await s.begin('twoSinks')).ended).rejects.toMatchObject({
    code: 'PIPELINE_CHANGED',
    hint: expect.stringContaining('--run-id steady'),
  });
  const second = await s.begin('twoSinks', { runId: 'steady' });
  await s.feed(20);
  expect(await second.drain()).toMatchObject({ rowsRead: 10, resumed: true });
  expect([s.rows('out.jsonl'), s.rows('second.jsonl')]).toEqual([ids(20), ids(20).slice(10)]);

  s.write('end', '');
  await (
    await s.begin('plain', { fresh: true })
  ).ended;
  expect(s.rows('out.jsonl')).toEqual([...ids(20), ...ids(20)]);
  expect(s.staged()).toEqual([]);
});

test('neither epochs nor idling add to history or staging', async () => {
  const s = stream();
  const run = await s.begin('plain');
  const sizeAt = async (head) => {
    await s.feed(head);
    await s.awaiting(() => run.events.some((event) => event.rowsWritten === head));
    const { historyLength } = await cluster.client.workflow.getHandle(run.runId).describe();
    return { historyLength, files: s.staged().length };
  };
  const early = await sizeAt(1);
  for (let head = 2; head < 8; head++) await s.feed(head);
  expect(await sizeAt(8)).toEqual(early);
  const files = s.staged();
  await sleep(500);
  expect(s.staged()).toEqual(files);
  expect(run.events[0]).toMatchObject({ type: 'start', unbounded: true });
  expect(run.events.at(-1)).toMatchObject({ type: 'epoch', epochs: 8, watermark: 8000 });

  await run.drain();
  const histories = await historiesOf(cluster.client, run.runId);
  const query = `WorkflowId STARTS_WITH '${run.runId}/'`;
  for await (const { workflowId } of cluster.client.workflow.list({ query }))
    histories.push(...(await historiesOf(cluster.client, workflowId)));
  // The run, its route, and a stage for each epoch that had rows.
  expect(histories).toHaveLength(2 + 8);
  expect(textOf(histories)).not.toMatch(/restriction|cursor/);
  const replays = Worker.runReplayHistories({ workflowsPath: WORKFLOWS_PATH }, histories);
  for await (const { error } of replays) expect(error).toBeUndefined();
});

test('draining does not wait out the interval of a reader that always has more', async () => {
  const s = stream();
  for (let round = 0; round < 2; round++) {
    const run = await s.begin('gushing', { commitInterval: 3600 });
    await s.awaiting(() => s.has('reading'));
    expect(await run.drain()).toMatchObject({ epochs: 1, drained: true });
    s.remove('reading');
  }
  const rows = s.rows('out.jsonl');
  expect(rows).toEqual(ids(rows.length));
});

test('a watched folder is copied, and the same command takes only the files that came since', async () => {
  const p = project({ 'inbox/a.csv': 'id\n0\n1\n' });
  const command = `copy inbox/*.csv out.jsonl --mode append --watch --commit-interval 0.2 ${cluster.flags('main')}`;
  const copyUntil = async (runId, rows) => {
    const { ended } = p.start(`${command} --run-id ${runId} --json`);
    await Promise.race([
      ended,
      until(() => p.has('out.jsonl') && p.rows('out.jsonl').length >= rows),
    ]);
    await cancel(runId, { address: cluster.address, taskQueue: 'main' });
    return JSON.parse((await ended).stdout);
  };
  expect(await copyUntil('monday', 2)).toMatchObject({ status: 'drained', rowsWritten: 2 });
  p.write('inbox/b.csv', 'id\n2\n');
  expect(await copyUntil('tuesday', 3)).toMatchObject({ resumed: true, rowsWritten: 1 });
  expect(p.rows('out.jsonl')).toEqual(ids(3));
});
