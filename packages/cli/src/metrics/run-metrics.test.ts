import { expect, test } from 'vitest';
import { epoch, progress, START } from '../progress/events.fixture.ts';
import { RunMetrics } from './run-metrics.ts';

/** The value of a metric after each event, or undefined where it is absent. */
async function seriesOf(name, events) {
  const [metrics, values] = [new RunMetrics(), []];
  for (const event of events) {
    metrics.add(event);
    const found = new RegExp(`^headrace_${name}\\S* (\\S+)$`, 'm').exec(
      (await metrics.registry.metrics()).replaceAll('read in.csv', 'in'),
    );
    values.push(found ? Number(found[1]) : undefined);
  }
  return values;
}

test('a counter holds while a retry makes up lost ground, and runs on when a stage starts again', async () => {
  const events = [
    [0.5, 50],
    [0.1, 10],
    [0.6, 60],
    [1, 100],
    [1, 100],
    [undefined, 0],
    [1, 100],
  ].map(([share, rows]) => progress({ share, rows, counters: { seen: rows } }));
  for (const name of ['rows_read_total', 'pipeline_counter_total'])
    expect(await seriesOf(name, events)).toEqual([50, 50, 60, 100, 100, 100, 200]);
});

test('backlog and lag are absent until they are known', async () => {
  const events = [START, epoch(1), epoch(3, { backlog: 7, watermark: Date.now() - 3_600_000 })];
  expect(await seriesOf('rows_written_total', events)).toEqual([0, 10, 30]);
  expect(await seriesOf('backlog_bytes', events)).toEqual([undefined, 0, 7]);
  expect(await seriesOf('watermark_lag_seconds', events)).toEqual([
    undefined,
    undefined,
    expect.closeTo(3600, -2),
  ]);
  const bounded = [progress(), progress({ share: 0.25, bytes: 100 })];
  expect(await seriesOf('backlog_bytes', bounded)).toEqual([undefined, 300]);
});
