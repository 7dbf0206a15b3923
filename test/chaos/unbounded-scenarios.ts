// Input keeps arriving while the run that feeds Postgres is killed again and again.
import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { appendFileSync, copyFileSync, mkdirSync, renameSync, truncateSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { startServer } from './postgres-scenarios.ts';
import { BIN } from './round.ts';

const FLAGS = '--mode append --json --workers 2 --bundle-size 4KB --commit-interval 0.05';
const KILLS = 4;
const PATIENCE_MS = 60_000;
const HEADER = 'id,city,amount,note\n';

const faults = [
  { name: 'repeated kill -9' },
  {
    name: 'repeated kill -9, and dropped connections',
    harm: (server) => server.proxy.dropConnections(),
  },
];

const csvOf = (rows) =>
  rows
    .map(
      ({ id, city, amount, note }) => `${id},${city},${amount},"${note.replaceAll('"', '""')}"\n`,
    )
    .join('');

/** In two writes, cut at any byte. */
async function appendSlowly(path, text, random) {
  const bytes = Buffer.from(text);
  const cut = Math.floor(random() * bytes.length);
  appendFileSync(path, bytes.subarray(0, cut));
  await sleep(random() * 30);
  appendFileSync(path, bytes.subarray(cut));
}

/** Each gives the source's arguments, and `add(rows)`. */
const INPUTS = {
  'a watched folder': ({ folder, random }) => {
    mkdirSync(`${folder}/inbox`);
    return {
      from: ['inbox/*.csv', '--watch', '--settle', '0.1'],
      async add(rows) {
        // Names come in no order.
        const path = `${folder}/inbox/${Math.floor(random() * 1000)}-${rows[0].id}.csv`;
        await appendSlowly(`${path}.part`, HEADER + csvOf(rows), random);
        renameSync(`${path}.part`, path);
      },
    };
  },

  'a followed log': ({ folder, random }) => {
    const log = `${folder}/app.csv`;
    let rotations = 0;
    appendFileSync(log, HEADER);
    return {
      from: ['app.csv*', '--follow'],
      async add(rows) {
        await appendSlowly(log, csvOf(rows), random);
        const dice = random();
        if (dice > 0.1) return;
        const old = `${log}.${++rotations}`;
        if (dice < 0.05) renameSync(log, old);
        else {
          copyFileSync(log, old);
          truncateSync(log);
        }
        appendFileSync(log, HEADER);
      },
    };
  },

  'a polled cursor': async ({ random, seed }, { query, location }) => {
    const table = `events_${seed}`;
    await query(`create table ${table} (like source)`);
    const insert = (rows, seconds) =>
      query(
        `with added as (insert into ${table} select * from json_populate_recordset(null::source, $1))
         select pg_sleep($2)`,
        [JSON.stringify(rows), seconds],
      );
    return {
      from: [location(table), '--watch', '--cursor', 'id'],
      // The first rows commit last, behind the cursor.
      add: (rows) =>
        Promise.all([insert(rows.slice(0, 5), random() * 0.1), insert(rows.slice(5), 0)]),
    };
  },
};

async function play(open, round) {
  const { world, folder, fault, random, seed } = round;
  const server = await world.service(startServer);
  const { query } = server;
  const table = `stream_${seed}`;
  const { from, add } = await open(round, server);
  const args = [BIN, 'copy', ...from, server.location(table), ...FLAGS.split(' ')];
  const committed = async () => {
    const [{ there }] = await query('select to_regclass($1) is not null as there', [table]);
    return there ? (await query(`select count(*)::int from ${table}`))[0].count : 0;
  };
  const staging = () =>
    query(`select relname from pg_class where relname ~ '^_headrace_[0-9a-f]{16}'`);
  const stagingBefore = await staging();

  let [added, feeding, run] = [0, true, undefined];
  const feeder = (async () => {
    for (; feeding; await sleep(random() * 80)) {
      const rows = world.rows.slice(added, added + 10 + Math.floor(random() * 40));
      if (rows.length > 0) await add(rows);
      added += rows.length;
    }
  })();
  try {
    for (let kills = 0; kills < KILLS; kills++) {
      const before = await committed();
      run = launch(args, folder);
      // Most kills fall among epochs that commit, and some as the run recovers.
      if (random() < 0.25) await sleep(random() * 800);
      else
        await run.until(async () => (await committed()) > before || before === world.rows.length);
      fault.harm?.(server);
      await sleep(random() * 300);
      run.child.kill('SIGKILL');
      await run.ended;
    }
    const before = await committed();
    run = launch(args, folder);
    await run.until(async () => (await committed()) > before || before === world.rows.length);
    feeding = false;
    await feeder;
    await run.until(async () => (await committed()) >= added);
    // Time for a row that would come twice.
    await sleep(300);
    run.child.kill('SIGINT');
    const { stdout, stderr } = await run.ended;
    const rows = (await query(`select to_json(t) as row from ${table} t order by id`)).map(
      ({ row }) => row,
    );
    assert.equal(rows.length, added, `${rows.length} rows arrived, for ${added}.\n${stderr}`);
    assert.deepEqual(rows, world.rows.slice(0, added));
    assert.deepEqual(await staging(), stagingBefore, `Staging is left.\n${stderr}`);
    return { strikes: KILLS, result: { ...JSON.parse(stdout), rowsKept: before } };
  } finally {
    feeding = false;
    run?.child.kill('SIGKILL');
    await feeder;
  }
}

function launch(args, cwd) {
  const child = spawn(process.execPath, args, { cwd });
  const output = { stdout: '', stderr: '' };
  for (const name of ['stdout', 'stderr'])
    child[name].on('data', (chunk) => (output[name] += chunk));
  return {
    child,
    ended: once(child, 'close').then(() => output),
    async until(test) {
      for (const deadline = Date.now() + PATIENCE_MS; !(await test()); await sleep(50)) {
        assert.equal(child.exitCode, null, `The run ended by itself.\n${output.stderr}`);
        assert(Date.now() < deadline, `Rows did not arrive.\n${output.stderr}`);
      }
    },
  };
}

export const UNBOUNDED_SCENARIOS = Object.entries(INPUTS).map(([name, open]) => ({
  name: `${name} → Postgres`,
  faults,
  play: (round) => play(open, round),
}));
