import { startPostgres } from '@headrace/testkit/postgres';
import { once } from 'node:events';
import { existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { createServer, type AddressInfo } from 'node:net';
import { join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import type { Figure, Setting } from '../benchmark.ts';
import { ours, race, remove } from '../contenders.ts';
import { generate, type Table } from '../data.ts';
import { checkSameRows } from '../same-rows.ts';
import { flushFile, headrace, timeOnce, type Contender } from '../timing.ts';
import { psql, psqlExport, SERVER } from './postgres.ts';

const WORKS = { jsonl: 'JSON Lines', parquet: 'Parquet', postgres: 'new Postgres table' };
type Work = keyof typeof WORKS;
type Env = Readonly<Record<string, string>>;

interface Tool {
  readonly name: string;
  /** The name of its virtual environment. */
  readonly venv: string;
  readonly requirements: readonly string[];
  /** What we aim for in its time over ours. */
  readonly aim: number;
  /** Each work that it can do, with its share of the rows: a tenth where all would take minutes. */
  readonly shares: Readonly<Partial<Record<Work, 1 | 0.1>>>;
  /** The files that hold its rows, as a glob under the output folder. */
  readonly files: (work: Work) => string;
  readonly env: Env;
  /** `target` is a folder, or a database in which it makes the table `peer.orders`. */
  readonly command: (venv: string, input: string, work: Work, target: string) => string[];
}

/** A tool's output folder, and the folder for its own state. Both are emptied before each run. */
const OUTPUT = 'peer-output';
const STATE = 'peer-state';

function python(script: string, ...last: string[]): Tool['command'] {
  const path = fileURLToPath(new URL(`../../peers/${script}`, import.meta.url));
  return (venv, ...args) => [join(venv, 'bin/python'), path, ...args, ...last];
}

const BEAM: Tool = {
  name: 'Beam',
  venv: 'beam',
  requirements: ['apache-beam==2.78.0', 'pandas==2.3.3', 'pyarrow==25.0.1'],
  aim: 10,
  shares: { jsonl: 1, parquet: 1 },
  files: (work) => `rows-*.${work}`,
  env: {},
  command: python('beam_copy.py'),
};

const DLT: Tool = {
  name: 'dlt',
  venv: 'dlt',
  requirements: [
    'dlt[postgres,parquet]==1.31.0',
    'pyarrow==26.0.1',
    'adbc-driver-postgresql==1.13.0',
  ],
  aim: 3,
  shares: { jsonl: 1, parquet: 1, postgres: 1 },
  files: (work) => `peer/orders/*.${work}`,
  env: {
    RUNTIME__DLTHUB_TELEMETRY: 'false',
    DLT_DATA_DIR: STATE,
    DATA_WRITER__DISABLE_COMPRESSION: 'true',
    LOAD__DELETE_COMPLETED_JOBS: 'true',
  },
  command: python('dlt_copy.py'),
};

/** dlt documents two fast ways into Postgres, so both are timed. */
const DLT_ADBC: Tool = {
  ...DLT,
  name: 'dlt by ADBC',
  shares: { postgres: 1 },
  command: python('dlt_copy.py', 'parquet'),
};

const SLING: Tool = {
  name: 'Sling',
  venv: 'sling',
  // The last release with its program in the package. Later ones download it on first use.
  requirements: ['sling-linux-amd64==1.4.11'],
  aim: 3,
  shares: { jsonl: 0.1, parquet: 0.1, postgres: 0.1 },
  files: (work) => `rows.${work}`,
  env: {
    SLING_DISABLE_TELEMETRY: 'true',
    SLING_HOME_DIR: STATE,
    SLING_LOADED_AT_COLUMN: 'false',
    // Otherwise it loads a temporary table first.
    SLING_DIRECT_INSERT: 'true',
    // Otherwise it downloads DuckDB to write Parquet.
    SLING_DUCKDB_COMPUTE: 'false',
  },
  command(venv, input, work, target) {
    const packages = join(venv, 'lib', readdirSync(join(venv, 'lib'))[0]!, 'site-packages');
    const program = join(packages, 'sling_linux_amd64/bin/sling-linux-amd64');
    const format = JSON.stringify({ format: work === 'jsonl' ? 'jsonlines' : work });
    const to =
      work === 'postgres'
        ? ['--tgt-conn', `${target}?sslmode=disable`, '--tgt-object', 'peer.orders']
        : ['--tgt-object', `file://${resolve(target)}/rows.${work}`, '--tgt-options', format];
    return [program, 'run', '--src-stream', `file://${input}`, ...to];
  },
};

function leaveOut(what: string, reason: string): void {
  console.log(`Left out: ${what}, since ${reason}.`);
}

/** The tool's virtual environment. It is kept until its requirements change. */
async function install({ venv: name, requirements }: Tool, folder: string): Promise<string> {
  const venv = resolve(process.env.HEADRACE_BENCH_ENVS ?? join(folder, 'envs'), name);
  const [stamp, wanted] = [join(venv, 'installed.txt'), requirements.join('\n')];
  if (existsSync(stamp) && readFileSync(stamp, 'utf8') === wanted) return venv;
  console.log(`Installing ${requirements.join(' ')}`);
  const pip = [join(venv, 'bin/python'), '-m', 'pip', '--disable-pip-version-check'];
  await timeOnce({ name: 'venv', command: ['python3', '-m', 'venv', venv] });
  await timeOnce({ name: 'pip', command: [...pip, 'install', '--prefer-binary', ...requirements] });
  writeFileSync(stamp, wanted);
  return venv;
}

/** A proxy that hangs up on every caller. Sling's version check has no switch, but obeys this. */
async function startDeadEnd(): Promise<{ env: Env; stop: () => void }> {
  const server = createServer((socket) => socket.destroy()).listen(0, '127.0.0.1');
  await once(server, 'listening');
  const url = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
  const lower = Object.entries({ http_proxy: url, https_proxy: url, no_proxy: '127.0.0.1' });
  const upper = lower.map(([name, value]) => [name.toUpperCase(), value] as const);
  return { env: Object.fromEntries([...lower, ...upper]), stop: () => server.close() };
}

function emptyFolders(): void {
  for (const folder of [OUTPUT, STATE]) {
    remove(folder);
    mkdirSync(folder);
  }
}

interface Match {
  /** The tool, then Headrace. */
  readonly contenders: readonly [Contender, Contender];
  /** Files that hold the rows which each of them wrote. */
  readonly outputs: () => Promise<string[]>;
}

function toFile(peer: Contender, { path }: Table, work: Work, files: string): Match {
  const output = `ours.${work}`;
  const flush = (): void => {
    for (const name of readdirSync(OUTPUT, { recursive: true, encoding: 'utf8' }))
      flushFile(join(OUTPUT, name));
  };
  return {
    contenders: [{ ...peer, reset: emptyFolders, flush }, ours(output, 'copy', path, output)],
    outputs: async () => [join(OUTPUT, files), output],
  };
}

function toPostgres(peer: Contender, { path }: Table, url: string): Match {
  const after = (drop: string, contender: Contender): Contender => ({
    ...contender,
    async reset() {
      emptyFolders();
      await timeOnce(psql(url, drop, 'checkpoint'));
    },
  });
  const command = headrace('copy', path, `${url}?table=ours`, '--workers', '2');
  return {
    contenders: [
      after('drop schema if exists peer cascade', peer),
      after('drop table if exists ours', { name: 'Headrace', command }),
    ],
    async outputs() {
      await timeOnce(psqlExport(url, 'peer.orders', `${OUTPUT}/peer.csv`));
      await timeOnce(psqlExport(url, 'ours', `${OUTPUT}/ours.csv`));
      return [`${OUTPUT}/peer.csv`, `${OUTPUT}/ours.csv`];
    },
  };
}

async function* against(
  tool: Tool,
  setting: Setting,
  url: string,
  offline: Env,
): AsyncIterable<Figure> {
  const { folder, rows } = setting;
  const venv = await install(tool, folder);
  for (const [work, share] of Object.entries(tool.shares) as [Work, number][]) {
    const table = generate(folder, 'standard', rows * share);
    const command = tool.command(venv, table.path, work, work === 'postgres' ? url : OUTPUT);
    const peer = { name: tool.name, command, env: { ...offline, ...tool.env } };
    const { contenders, outputs } =
      work === 'postgres'
        ? toPostgres(peer, table, url)
        : toFile(peer, table, work, tool.files(work));
    const name = `${tool.name}, CSV → ${WORKS[work]}${share < 1 ? ', a tenth of the rows' : ''}`;
    const check = async (): Promise<void> =>
      checkSameRows(await outputs(), table.columns, table.rows);
    yield race({ name, contenders, check, aim: tool.aim }, setting);
  }
}

export async function* peers(setting: Setting): AsyncIterable<Figure> {
  if (!setting.peers) return;
  leaveOut('ingestr', 'its package downloads the program from outside PyPI');
  leaveOut('Beam into Postgres', 'its JDBC sink downloads a Java service');
  const hasSling = process.platform === 'linux' && process.arch === 'x64';
  if (!hasSling) leaveOut('Sling', 'the pinned package is for Linux on x64');
  const server = await startPostgres(SERVER);
  const deadEnd = await startDeadEnd();
  try {
    const url = await server.createDatabase();
    for (const tool of [BEAM, DLT, DLT_ADBC, ...(hasSling ? [SLING] : [])])
      yield* against(tool, setting, url, deadEnd.env);
  } finally {
    [OUTPUT, STATE].forEach(remove);
    deadEnd.stop();
    await server.stop();
  }
}
