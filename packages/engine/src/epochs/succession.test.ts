import { fromMemory, MemoryDestination } from '@headrace/testkit';
import { expect, test } from 'vitest';
import { scratchFolder } from '../scratch-folder.fixture.ts';
import { fromQueue, runSteps } from './epochs.fixture.ts';

/** A run that has copied 1 and stopped, and a 2 that is waiting. */
async function stopped() {
  const options = { stateDir: scratchFolder(), destination: new MemoryDestination() };
  const queue = [1];
  const { result } = await runSteps((p, sink) => p.read(fromQueue(queue)).write(sink), [], options);
  queue.push(2);
  const again = (build, more) => runSteps(build, [], { ...options, ...more });
  return { queue, again, runId: result.runId };
}

test('changed code and options go on from the same position', async () => {
  const { queue, again } = await stopped();
  const source = fromQueue(queue, { settings: 'corrected' });
  const { rows } = await again((p, sink) =>
    p
      .read(source)
      .map((n) => -n)
      .write(sink),
  );
  expect(rows).toEqual([1, -2]);
});

test('--fresh reads everything again', async () => {
  const { queue, again } = await stopped();
  const { rows } = await again((p, sink) => p.read(fromQueue(queue)).write(sink), { fresh: true });
  expect(rows).toEqual([1, 1, 2]);
});

test('with one more destination, the run asks whether to go on or start anew', async () => {
  const { queue, again, runId } = await stopped();
  const other = new MemoryDestination();
  const build = (p, sink) => {
    const rows = p.read(fromQueue(queue));
    rows.write(sink);
    rows.write({ ...other.sink(), name: 'other' });
  };
  await expect(again(build)).rejects.toMatchObject({
    hint: expect.stringContaining(`--run-id ${runId}`),
  });
  expect((await again(build, { runId })).rows).toEqual([1, 2]);
  queue.push(3);
  expect((await again(build)).rows).toEqual([1, 2, 3]);
  expect(other.read()).toEqual([2, 3]);
});

test('a new bounded input is refused, since its epoch is over', async () => {
  const { queue, again } = await stopped();
  await expect(
    again((p, sink) => p.flatten(p.read(fromQueue(queue)), p.read(fromMemory([0]))).write(sink)),
  ).rejects.toThrow('bounded input is read only when a run begins');
});

test('a second read of the same source is refused, since the position could be for either', async () => {
  const { queue, again } = await stopped();
  const reads = (p) => ['a', 'b'].map((settings) => p.read(fromQueue(queue, { settings })));
  await expect(again((p, sink) => p.flatten(...reads(p)).write(sink))).rejects.toThrow(
    'unclear which read',
  );
});

test('an unbounded run starts from the cursor of earlier one-off runs', async () => {
  const options = { stateDir: scratchFolder(), destination: new MemoryDestination() };
  const queue = [1];
  const copy = (unbounded) => (p, sink) => p.read(fromQueue(queue, { unbounded })).write(sink);
  await runSteps(copy(false), [], options);
  queue.push(2);
  expect((await runSteps(copy(true), [], options)).rows).toEqual([1, 2]);
});

test('another spelling of the same path is refused, and not read again from the start', async () => {
  const { queue, again } = await stopped();
  await expect(
    again((p, sink) => p.read(fromQueue(queue, { name: './queue' })).write(sink)),
  ).rejects.toMatchObject({
    code: 'PIPELINE_CHANGED',
    message: expect.stringContaining('as queue'),
  });
});

test('a one-off run does not start from a cursor that an unbounded run has passed', async () => {
  const { queue, again, runId } = await stopped();
  await expect(
    again((p, sink) => p.read(fromQueue(queue, { unbounded: false })).write(sink)),
  ).rejects.toMatchObject({ code: 'CURSOR_CONFLICT', hint: expect.stringContaining(runId) });
});

test('a source that starts at its newest row keeps that start through a failure', async () => {
  const options = { stateDir: scratchFolder(), destination: new MemoryDestination() };
  const queue = ['old'];
  const prepare = async ({ cursor = queue.length }) => ({ from: cursor, to: queue.length });
  const build = (p, sink) => p.read(fromQueue(queue, { prepare })).write(sink);
  const failing = (p, sink) => build(p, { ...sink, open: () => Promise.reject(new Error('No.')) });
  await expect(runSteps(failing, [() => queue.push('new')], options)).rejects.toThrow('No.');
  expect((await runSteps(build, [], options)).rows).toEqual(['new']);
});
