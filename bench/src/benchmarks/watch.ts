import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { startPostgres } from '@headrace/testkit/postgres';
import pg from 'pg';
import { seconds, type Figure } from '../benchmark.ts';
import { remove } from '../contenders.ts';
import { headrace } from '../timing.ts';
import { SERVER } from './postgres.ts';

const FILES = 10;
const IDLE_SECONDS = 20;
const GIVE_UP_MS = 30_000;

/** A watched folder that feeds Postgres each second: how long a file waits, and what idling costs. */
export async function* watch(): AsyncIterable<Figure> {
  const server = await startPostgres(SERVER);
  const client = new pg.Client(server.url);
  mkdirSync('watch/inbox', { recursive: true });
  const flags = ['--mode', 'append', '--watch', '--commit-interval', '1', '--quiet'];
  const [node, ...args] = headrace('copy', 'inbox/*.csv', `${server.url}?table=seen`, ...flags);
  await client.connect();
  await client.query('create table seen (id bigint)');
  const child = spawn(node!, args, { cwd: 'watch', stdio: 'inherit' });
  const closed = once(child, 'close');
  try {
    const waits: number[] = [];
    for (let id = 1; id <= FILES; id++) {
      // Each file comes at another point between two polls.
      await sleep(1000 + (1000 * id) / FILES);
      waits.push(await timeFile(client, id));
    }
    const median = waits.sort((a, b) => a - b)[FILES / 2]!;
    const detail = `the slowest of ${FILES} files; median ${seconds(median)}`;
    yield { name: 'A new file, until visible', value: waits.at(-1)!, unit: 's', atMost: 3, detail };

    const before = cpuSeconds(child.pid!);
    await sleep(IDLE_SECONDS * 1000);
    const value = (100 * (cpuSeconds(child.pid!) - before)) / IDLE_SECONDS;
    yield { name: 'Idling, of one core', value, unit: '%', detail: `${IDLE_SECONDS} s` };
  } finally {
    child.kill();
    await closed;
    await client.end();
    await server.stop();
    remove('watch');
  }
}

async function timeFile(client: pg.Client, id: number): Promise<number> {
  const began = performance.now();
  writeFileSync(`watch/inbox/${id}.csv`, `id\n${id}\n`);
  while ((await client.query('select from seen')).rowCount !== id) {
    if (performance.now() - began > GIVE_UP_MS) throw new Error(`File ${id} did not arrive once.`);
    await sleep(10);
  }
  return (performance.now() - began) / 1000;
}

/** User and system time, which Linux counts in hundredths of a second. */
function cpuSeconds(pid: number): number {
  const fields = readFileSync(`/proc/${pid}/stat`, 'utf8').split(') ')[1]!.split(' ');
  return (Number(fields[11]) + Number(fields[12])) / 100;
}
