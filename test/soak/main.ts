// Follows a growing log through de-duplication and windows into Postgres, one epoch for each second
// of event time, and checks that neither memory nor stored state grows.
//   npm run soak -- [--epochs N]
import assert from 'node:assert/strict';
import { appendFileSync, mkdtempSync, readdirSync, rmSync, statSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { run } from 'headrace';
import { startPostgres } from 'headrace/testkit/postgres';
import pg from 'pg';

const ROWS_PER_EPOCH = 20;
/** The last fifth of the run may exceed the second by this much. The first is for warming up. */
const GROWTH = 1.1;

setFlagsFromString('--expose-gc');
const collectGarbage = runInNewContext('gc');

const { values } = parseArgs({ options: { epochs: { type: 'string', default: '10000' } } });
const epochs = Number(values.epochs);
const folder = mkdtempSync(join(tmpdir(), 'headrace-soak-'));
const [log, stateDir] = [join(folder, 'events.jsonl'), join(folder, 'state')];
const fifths = Array.from({ length: 5 }, () => ({ heap: 0, resident: 0, state: 0 }));

/** Each second has its own rows, and those of the second before once more. */
function append(second) {
  const rowsOf = (at) =>
    Array.from({ length: ROWS_PER_EPOCH }, (_, i) => {
      const row = { id: at * ROWS_PER_EPOCH + i, at: at * 1000, city: `c${i % 4}`, amount: i };
      return `${JSON.stringify(row)}\n`;
    });
  appendFileSync(log, [...rowsOf(Math.max(0, second - 1)), ...rowsOf(second)].join(''));
}

function measure(epoch) {
  const fifth = fifths[Math.min(4, Math.floor((5 * epoch) / epochs))];
  const state = readdirSync(stateDir, { recursive: true })
    .map((name) => statSync(join(stateDir, name), { throwIfNoEntry: false }))
    .reduce((sum, stat) => sum + (stat?.isFile() ? stat.size : 4096), 0);
  fifth.state = Math.max(fifth.state, state);
  if (epoch % Math.ceil(epochs / 100) !== 0) return;
  collectGarbage();
  const { heapUsed, rss } = process.memoryUsage();
  fifth.heap = Math.max(fifth.heap, heapUsed);
  fifth.resident = Math.max(fifth.resident, rss);
}

const server = await startPostgres();
const client = new pg.Client(server.url);
try {
  await client.connect();
  const stop = new AbortController();
  let second = 0;
  append(second);
  const result = await run(new URL('./pipeline.ts', import.meta.url), {
    params: { log, db: server.url },
    stateDir,
    workers: 2,
    commitInterval: 0,
    signal: stop.signal,
    onEvent(event) {
      if (event.type === 'notice') console.log(event.message);
      if (event.type !== 'epoch' || event.rowsRead < (second + 1) * 2 * ROWS_PER_EPOCH) return;
      measure(second);
      if (second + 1 < epochs) append(++second);
      else stop.abort();
    },
  });
  console.log(`${result.epochs} epochs in ${Math.round(result.seconds)} s. Peak bytes, by fifth:`);
  console.table(fifths);

  const { rows } = await client.query(`
    select count(*)::int as windows,
           min(total)::int as least, max(total)::int as most
    from (select window_start, sum(total) as total from totals group by 1) as each`);
  const total = (ROWS_PER_EPOCH * (ROWS_PER_EPOCH - 1)) / 2;
  // The last four windows are still open.
  assert.deepEqual(rows, [{ windows: epochs - 4, least: total, most: total }]);
  for (const [name, last] of Object.entries(fifths[4])) {
    assert.ok(last > 0 && last <= fifths[1][name] * GROWTH, `The ${name} bytes grew.`);
  }
  console.log('Every window is there once, with the right sum, and nothing grew.');
} finally {
  await client.end();
  await server.stop();
  rmSync(folder, { recursive: true, force: true });
}
