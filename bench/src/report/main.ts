// npm run bench:report -- [--rows N] [--page FILE]
// Rewrites the blocks of docs/performance.md, and draws its chart, from the saved results.
import { readFileSync, writeFileSync } from 'node:fs';
import { basename } from 'node:path';
import { fileURLToPath } from 'node:url';
import { parseArgs } from 'node:util';
import { format, resolveConfig } from 'prettier';
import { FULL_SIZE, savedResults, type Result } from '../results.ts';
import { chartOf } from './chart.ts';
import { listTable, shapesTable, timesTable } from './tables.ts';

const PAGE = fileURLToPath(new URL('../../../docs/performance.md', import.meta.url));
const BY_SHAPE = ['jsonl', 'map', 'postgres', 'group-sum', 'parquet'];
const RACES = [...BY_SHAPE, 'unzip', 'tiny'];

const { values: flags } = parseArgs({
  options: {
    rows: { type: 'string', default: String(FULL_SIZE) },
    page: { type: 'string', default: PAGE },
  },
});
if (Number(flags.rows) !== FULL_SIZE && flags.page === PAGE)
  throw new Error('The manual takes full-size figures only. Name a copy of it with --page.');
const saved = savedResults(Number(flags.rows));
const chartPath = `${flags.page.replace(/\.md$/, '')}.svg`;

function chart(results: readonly Result[]): string {
  writeFileSync(chartPath, chartOf(results.filter((result) => result.times)));
  return `![Our time divided by the peer's, for each work and shape](${basename(chartPath)})`;
}

function machine(): string {
  return `Measured on ${[...new Set(saved.map((result) => result.machine))].join('; and on ')}.`;
}

/** Each block of the page: the benchmarks that it shows, in order, and how. */
const BLOCKS: Record<string, [readonly string[], (results: readonly Result[]) => string]> = {
  machine: [RACES, machine],
  chart: [RACES, chart],
  standard: [[...RACES, 'script', 'merge'], timesTable],
  shapes: [BY_SHAPE, shapesTable],
  peers: [['peers'], timesTable],
  workers: [['workers', 'live-split'], listTable],
  memory: [['memory'], shapesTable],
  growth: [['tenfold', 'group-memory'], listTable],
  'many-files': [['many-files'], listTable],
  watch: [['watch'], listTable],
};

let page = readFileSync(flags.page, 'utf8');
for (const [block, [benchmarks, show]] of Object.entries(BLOCKS)) {
  const place = new RegExp(`(?<=<!-- ${block} -->)[^]*?(?=<!-- end -->)`);
  if (!place.test(page)) throw new Error(`${flags.page} has no block <!-- ${block} -->.`);
  const results = benchmarks.flatMap((name) => saved.filter((each) => each.benchmark === name));
  const absent = benchmarks.filter((name) => !results.some((each) => each.benchmark === name));
  if (results.length === 0) console.log(`${block}: left as it was, for want of results.`);
  else if (absent.length > 0) console.log(`${block}: written without ${absent.join(', ')}.`);
  if (results.length > 0) page = page.replace(place, () => `\n\n${show(results)}\n\n`);
}
const style = { ...(await resolveConfig(PAGE)), parser: 'markdown' };
writeFileSync(flags.page, await format(page, style));
