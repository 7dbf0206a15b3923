import { cpSync, existsSync, readdirSync, readFileSync, utimesSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { run } from '@headrace/engine';
import { discardRun, listRuns, traceOf } from '@headrace/engine/internal';
import { pipeline } from '@headrace/pipeline';
import { failAt, fromMemory, MemoryDestination, withFaults } from '@headrace/testkit';
import { expect, test } from 'vitest';
import { fromQueue, fromTopic, idle, runSteps } from '../epochs/epochs.fixture.ts';
import { copyOf, numbers } from '../run/run.fixture.ts';
import { scratchFolder } from '../scratch-folder.fixture.ts';

// Earlier releases wrote these, and they never change. A new format gets a new folder, by
// HEADRACE_WRITE_TRACE_FIXTURE=<folder>.
const FIXTURES = fileURLToPath(new URL('fixtures/', import.meta.url));

/** A retry, two rejects and a checkpoint after each batch, and then an unbounded run. */
async function writeTraces(stateDir) {
  const troubled = pipeline({ params: { key: { type: 'string', secret: true } } }, (p, { key }) => {
    const checked = p.read(fromMemory(numbers(100), { partSize: 50 }), { name: 'in' }).map(
      (n) => {
        if (n % 50 === 7) throw new Error(`${n} is refused for ${key}.`);
        return n;
      },
      { name: 'check' },
    );
    checked.write(withFaults(new MemoryDestination().sink(), failAt({ open: 1 })), { name: 'out' });
    checked.rejects().write(new MemoryDestination().sink(), { name: 'aside' });
  });
  const params = { key: 'swordfish' };
  await run(troubled, { stateDir, runId: 'bounded', params, checkpointInterval: 0 });
  const rows = [1, 2];
  const build = (p, sink) => p.read(fromQueue(rows)).write(sink);
  await runSteps(build, [() => rows.push(3)], { stateDir, runId: 'unbounded' });
}

function expectToOpen(stateDir) {
  const trace = traceOf(stateDir, 'bounded');
  expect(trace).toMatchObject({ rowsRead: 100, rowsWritten: 98, retries: 1, splits: 0 });
  expect(trace.steps.at(-1)).toMatchObject({ rowsIn: 2, from: [{ step: 1, output: 'rejects' }] });
  const [retried, ...accepted] = trace.attempts;
  expect(retried).toMatchObject({ outcome: 'retried', problem: expect.stringContaining('open') });
  expect(accepted.filter(({ outcome }) => outcome !== 'accepted')).toEqual([]);
  expect(accepted.reduce((sum, { rows }) => sum + rows, 0)).toBe(100);
  expect(trace.cuts[0]).toMatchObject({ bundle: 1, residual: 2, checkpoint: true });
  expect(trace.rejects.map(({ reason, raw }) => [reason, raw])).toEqual([
    ['7 is refused for ***.', '7'],
    ['57 is refused for ***.', '57'],
  ]);
  expect(traceOf(stateDir, 'unbounded').epochs).toMatchObject({ epochs: 2, rowsWritten: 3 });
}

test.each(readdirSync(FIXTURES))('the traces in %s open', (name) => expectToOpen(FIXTURES + name));

test('and so do those written now, which hold no secret', async () => {
  const stateDir = scratchFolder();
  await writeTraces(stateDir);
  expectToOpen(stateDir);
  expect(readFileSync(join(stateDir, 'traces/bounded.json'), 'utf8')).not.toContain('swordfish');
  const fixture = process.env.HEADRACE_WRITE_TRACE_FIXTURE;
  if (fixture) cpSync(join(stateDir, 'traces'), join(fixture, 'traces'), { recursive: true });
});

test('a resumed run goes on with its trace, and discard removes it', async () => {
  const [stateDir, stop] = [scratchFolder(), new AbortController()];
  const { definition } = copyOf(numbers(100), {
    steps: (c) => c.map((n) => (n === 60 && stop.abort(), n)),
  });
  const options = { stateDir, runId: 'a', bundleSize: 700 };
  await expect(run(definition, { ...options, signal: stop.signal })).rejects.toThrow('interrupted');
  const before = traceOf(stateDir, 'a');
  expect(before.rowsRead).toBeLessThan(100);
  await run(definition, options);
  const { turns, attempts, rowsRead } = traceOf(stateDir, 'a');
  expect([rowsRead, turns.map(({ at }) => at)]).toEqual([100, [0, before.ms]]);
  expect(attempts.reduce((sum, { rows }) => sum + rows, 0)).toBe(100);
  await discardRun('a', undefined, { stateDir });
  expect(readdirSync(join(stateDir, 'traces'))).toEqual([]);
});

test('empty epochs add nothing, and totals run on over restarts', async () => {
  const [stateDir, partitions] = [scratchFolder(), { a: [1] }];
  const build = (p, sink) => p.read(fromTopic(partitions)).write(sink);
  await runSteps(build, idle(5), { stateDir, runId: 'a' });
  partitions.a.push(2);
  await runSteps(build, idle(5), { stateDir, runId: 'a' });
  const { attempts, steps } = traceOf(stateDir, 'a');
  expect([attempts.map(({ rows }) => rows), steps[1].rowsIn]).toEqual([[1, 1], 2]);
  expect(listRuns(stateDir)).toMatchObject([{ status: 'drained', rowsWritten: 2 }]);
});

test('old traces of ended runs are pruned, and their ids still do nothing', async () => {
  const stateDir = scratchFolder();
  const { definition, destination } = copyOf([1]);
  const path = (id) => join(stateDir, 'traces', `${id}.json`);
  await run(definition, { stateDir, runId: 'old' });
  await runSteps((p, sink) => p.read(fromQueue([1])).write(sink), [], { stateDir, runId: 'open' });
  for (const id of ['old', 'open']) utimesSync(path(id), 1, 1);
  for (const i of numbers(99)) writeFileSync(path(i), '');
  await run(copyOf([2]).definition, { stateDir, runId: 'new' });
  expect(['old', 'open', 'new'].map((id) => existsSync(path(id)))).toEqual([false, true, true]);
  expect(await run(definition, { stateDir, runId: 'old' })).toMatchObject({ rowsWritten: 1 });
  expect(destination.read()).toEqual([1]);
});

test('a trace that cannot be written costs a notice, and not the run', async () => {
  const [stateDir, notices] = [scratchFolder(), []];
  writeFileSync(join(stateDir, 'traces'), '');
  const onEvent = ({ message }) => message && notices.push(message);
  expect(await run(copyOf([1]).definition, { stateDir, onEvent })).toMatchObject({
    rowsWritten: 1,
  });
  expect(notices).toEqual([expect.stringContaining('cannot be kept')]);
});
