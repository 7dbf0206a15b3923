import { run } from '@headrace/engine';
import { failAt, withFaults } from '@headrace/testkit';
import { expect, test } from 'vitest';
import { copyOf, numbers } from './run.fixture.ts';

async function eventsOf({ definition }, options = {}) {
  const events = [];
  await run(definition, { ...options, onEvent: (event) => events.push(event) });
  return events;
}

test('each stage reports from zero to a share of 1, with retries of its own', async () => {
  const events = await eventsOf(
    copyOf(numbers(100), {
      steps: (c) => c.map((n, { metrics }) => (metrics.count('seen'), n)).reshuffle(),
      sink: (sink) => withFaults(sink, failAt({ write: 1 })),
    }),
  );
  expect(events[0]).toMatchObject({ type: 'start', resumed: false, unbounded: false });
  const progress = events.filter(({ type }) => type === 'progress');
  expect(progress[0]).toMatchObject({ share: undefined, rows: 0 });
  expect(progress.filter(({ share }) => share === 1)).toMatchObject([
    { rows: 100, workers: 0, retries: 0, counters: { seen: 100 } },
    { rows: 100, workers: 0, retries: 1 },
  ]);
});

test('a bundle that has yet to finish a batch shows as a busy worker', async () => {
  let release;
  const seen = new Promise((resolve) => (release = resolve));
  const { definition, destination } = copyOf([1], { steps: (c) => c.map(() => seen) });
  await run(definition, { onEvent: (event) => event.workers === 1 && release('seen') });
  expect(destination.read()).toEqual(['seen']);
});

test('a listener that throws fails the run, and not the process', async () => {
  const { definition, destination } = copyOf([1], {
    steps: (c) => c.map((_, { signal }) => new Promise((end) => (signal.onabort = end))),
  });
  const onEvent = (event) => {
    if (event.workers === 1) throw new Error('No room.');
  };
  await expect(run(definition, { onEvent })).rejects.toThrow('No room.');
  expect(destination.read()).toEqual([]);
});
