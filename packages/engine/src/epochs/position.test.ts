import { run } from '@headrace/engine';
import { MemoryDestination } from '@headrace/testkit';
import { expect, test } from 'vitest';
import { copyOf, numbers } from '../run/run.fixture.ts';
import { scratchFolder } from '../scratch-folder.fixture.ts';
import { fromQueue, fromTopic, idle, runSteps } from './epochs.fixture.ts';
import { advance } from './position.ts';

const copy = (source) => (p, sink) => p.read(source).write(sink);
const watermarks = ({ events }) => events.map((event) => event.watermark);

test('readers that ask to be resumed go on where they stopped, across a restart', async () => {
  const options = { stateDir: scratchFolder(), destination: new MemoryDestination() };
  const topic = { a: ['a0'] };
  const steps = [() => topic.a.push('a1'), () => (topic.b = ['b0']), ...idle(2)];
  await runSteps(copy(fromTopic(topic)), steps, options);
  topic.b.push('b1');
  const { rows } = await runSteps(copy(fromTopic(topic)), idle(2), options);
  expect(rows).toEqual(['a0', 'a1', 'b0', 'b1']);
});

test('readers that find nothing make no commit', async () => {
  const { result } = await runSteps(copy(fromTopic({ a: [] })), idle(3));
  expect(result.epochs).toBe(0);
});

test('a reader is not resumed before its delay is over', async () => {
  const topic = { a: [1] };
  const source = fromTopic(topic, { onIdle: (ctx) => ctx.resumeLater(3600) });
  const options = { commitInterval: 0.05 };
  expect(
    (await runSteps(copy(source), [...idle(1), () => topic.a.push(2), ...idle(1)], options)).rows,
  ).toEqual([1]);
});

test('a reader that never stops is cut at the end of each epoch, and the rest is its backlog', async () => {
  const { rows, events } = await runSteps(copy(fromTopic({ a: numbers(100) })), idle(2));
  expect(rows).toEqual([0, 1, 2]);
  expect(events.map((event) => event.backlog)).toEqual([99, 98, 97]);
});

test('a drain cuts such a reader short, and commits what it has read', async () => {
  const stop = new AbortController();
  const endless = new Proxy([], { get: (_, key) => (key === 'length' ? 1e15 : Number(key)) });
  const { rows } = await runSteps(
    (p, sink) =>
      p
        .read(fromTopic({ a: endless }))
        .map((n) => (n === 50 && stop.abort(), n))
        .write(sink),
    [],
    { commitInterval: 3600, signal: stop.signal },
  );
  expect(rows).toEqual(numbers(51));
});

test('a part that was read to its end is not read again while it is listed', async () => {
  const source = fromTopic(
    { a: [1, 2] },
    { onIdle: (_ctx, _part, tracker) => tracker.tryClaim(Infinity) },
  );
  expect((await runSteps(copy(source), idle(5))).rows).toEqual([1, 2]);
});

test('a manual watermark is the least of the open parts, and never goes back', async () => {
  const marks = { a: 10, b: 5 };
  const onIdle = (ctx, part) => (ctx.reportWatermark(marks[part]), ctx.resumeLater());
  const source = fromTopic({ a: [], b: [] }, { onIdle, watermark: { by: 'manual' } });
  const steps = [() => (marks.b = 20), () => (marks.a = 1), () => (marks.a = 30)];
  expect(watermarks(await runSteps(copy(source), steps))).toEqual([5, 10, 10, 20]);
});

test('an event-time watermark trails the greatest time by the lag', async () => {
  const queue = [5000, 9000];
  const source = fromQueue(queue, { watermark: { by: 'event-time', timeOf: (n) => n, lag: 2 } });
  const steps = [() => queue.push(3000), () => queue.push(10_000)];
  expect(watermarks(await runSteps(copy(source), steps))).toEqual([7000, 7000, 8000]);
});

test('a wall-clock watermark waits for the backlog', async () => {
  const began = Date.now();
  const source = fromQueue([1, 2], { take: 1, watermark: { by: 'wall-clock', lag: 60 } });
  const [behind, caughtUp] = watermarks(await runSteps(copy(source), idle(1)));
  expect(behind).toBeUndefined();
  expect(caughtUp).toBeGreaterThanOrEqual(began - 60_000);
  expect(caughtUp).toBeLessThanOrEqual(Date.now() - 60_000);
});

test('a watermark from a reader whose source has no manual policy is an error', async () => {
  const source = fromTopic({ a: [] }, { onIdle: (ctx) => ctx.reportWatermark(1) });
  await expect(runSteps(copy(source), [])).rejects.toThrow("watermark: { by: 'manual' }");
});

test('a bounded reader can ask to be resumed too', async () => {
  const pausing = (source) => ({
    ...source,
    async *read(part, tracker, ctx) {
      for await (const batch of source.read(part, tracker, { ...ctx, batchSize: 10 })) {
        yield batch;
        return ctx.resumeLater();
      }
    },
  });
  const { definition, destination } = copyOf(numbers(30), { source: pausing });
  expect((await run(definition)).checkpoints).toBeGreaterThan(1);
  expect(destination.read()).toEqual(numbers(30));
});

test('checkpoints after every batch do not keep an epoch from ending', async () => {
  const source = fromTopic({ a: numbers(100) });
  const { rows } = await runSteps(copy(source), idle(1), { checkpointInterval: 0 });
  expect(rows).toEqual([0, 1]);
});

test('two reads with the same name and settings each keep their own position', async () => {
  const [a, b] = [['a0'], ['b0', 'b1']];
  const build = (p, sink) => p.flatten(p.read(fromQueue(a)), p.read(fromQueue(b))).write(sink);
  const { rows } = await runSteps(build, [() => a.push('a1')]);
  expect(rows.toSorted()).toEqual(['a0', 'a1', 'b0', 'b1']);
});

test('a piece of a part does not take on the watermark of a later piece', () => {
  const source = fromTopic({ a: [] }, { watermark: { by: 'manual' } });
  const piece = (from, to, watermark) => ({
    part: 'a',
    restriction: { from, to },
    watermark,
    backlog: 0,
  });
  const open = [piece(2, 5, 2), piece(7, Infinity, 7)];
  const listing = { waiting: [], listed: [], outlook: {} };
  const outputs = [{ deferred: [piece(3, 5, 3), piece(8, Infinity, 8)] }];
  expect(advance(source, { open, watermark: 2 }, listing, { outputs }).watermark).toBe(3);
});

test('a reader that needs a proven start cannot be resumed', async () => {
  const source = fromTopic({ a: [] }, { onIdle: (ctx) => (ctx.seam.end(0), ctx.resumeLater()) });
  await expect(runSteps(copy(source), [])).rejects.toThrow('uses the seam');
});
