import { existsSync, mkdirSync, writeFileSync } from 'node:fs';
import { run } from 'headrace';
import { seconds, type Figure } from '../benchmark.ts';
import { ours, remove } from '../contenders.ts';
import { headrace, script, timeOnce, withPeakMemory } from '../timing.ts';
import { rowsReadIn } from './memory.ts';

const FILES = 800_000;
const PER_FOLDER = 1000;
const ROWS_PER_FILE = 3;

/** `many/<tenth>/<folder>/<n>.csv`, so that `many/0` holds a tenth of the files. */
function generateFiles(): void {
  if (existsSync('many/complete')) return;
  for (let n = 0; n < FILES; n++) {
    const folder = `many/${Math.floor((n * 10) / FILES)}/${Math.floor(n / PER_FOLDER)}`;
    if (n % PER_FOLDER === 0) mkdirSync(folder, { recursive: true });
    writeFileSync(
      `${folder}/${n}.csv`,
      `id,city,amount\n${`${n},Zürich,12.50\n`.repeat(ROWS_PER_FILE)}`,
    );
  }
  writeFileSync('many/complete', '');
}

async function copy(glob: string, files: number): ReturnType<typeof withPeakMemory> {
  const measured = await withPeakMemory(ours('ours.jsonl', 'copy', glob, 'ours.jsonl', '--json'));
  remove('ours.jsonl');
  if (rowsReadIn(measured.stdout) !== files * ROWS_PER_FILE) throw new Error('Rows are missing.');
  return measured;
}

/** The share of the rows that had been read when the listing was last seen still going. */
async function readWhileListing(params: object): Promise<number> {
  let rows = 0;
  const { rowsRead } = await run(script('pipelines/many-files'), {
    params,
    workers: 2,
    onEvent(event) {
      if (event.type === 'progress' && event.share === undefined) rows = event.rows;
    },
  });
  remove('ours.jsonl');
  return rows / rowsRead;
}

export async function* manyFiles(): AsyncIterable<Figure> {
  generateFiles();
  const params = { input: 'many/**/*.csv', output: 'ours.jsonl' };
  const flags = Object.entries(params).flatMap(([name, value]) => ['--param', `${name}=${value}`]);
  const plan = await timeOnce({
    name: 'plan',
    command: headrace('plan', script('pipelines/many-files'), '--json', ...flags),
  });
  const { jobBytes } = JSON.parse(plan.stdout) as { jobBytes: number };
  yield { name: 'Job description for 800,000 files', value: jobBytes, unit: 'bytes', atMost: 4096 };
  // This run also brings the files into the page cache, for both of the timed ones.
  yield {
    name: 'Share read before the listing ends',
    value: await readWhileListing(params),
    unit: '×',
    atLeast: 0.01,
  };
  const tenth = await copy('many/0/**/*.csv', FILES / 10);
  const all = await copy(params.input, FILES);
  yield { name: 'Peak memory for 800,000 files', value: all.peakMb, unit: 'MB', atMost: 500 };
  const detail = `${seconds(all.seconds)} ÷ ${seconds(tenth.seconds)}`;
  yield {
    name: '800,000 files against 80,000',
    value: all.seconds / tenth.seconds,
    unit: '×',
    atMost: 12,
    detail,
  };
}
