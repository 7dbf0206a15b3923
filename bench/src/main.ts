// npm run bench -- [name…] [--rows N] [--runs N] [--shape a,b|all] [--peers]
import { mkdirSync } from 'node:fs';
import { parseArgs } from 'node:util';
import {
  amountOf,
  basisOf,
  boundOf,
  meetsBound,
  type Benchmark,
  type Figure,
} from './benchmark.ts';
import { jsonl, jsonlScript, map, parquet, tiny } from './benchmarks/files.ts';
import { groupMemory, groupSum } from './benchmarks/grouping.ts';
import { manyFiles } from './benchmarks/many-files.ts';
import { memory, tenfold } from './benchmarks/memory.ts';
import { merge } from './benchmarks/merge.ts';
import { peers } from './benchmarks/peers.ts';
import { postgres } from './benchmarks/postgres.ts';
import { liveSplit, workers } from './benchmarks/scaling.ts';
import { unzip } from './benchmarks/unzip.ts';
import { watch } from './benchmarks/watch.ts';
import { SHAPES } from './data.ts';
import { DATA_FOLDER, FULL_SIZE, MACHINE, saveResult } from './results.ts';

const BENCHMARKS: Record<string, Benchmark> = {
  tiny,
  jsonl,
  script: jsonlScript,
  map,
  'group-sum': groupSum,
  parquet,
  postgres,
  unzip,
  workers,
  'live-split': liveSplit,
  memory,
  tenfold,
  'group-memory': groupMemory,
  merge,
  'many-files': manyFiles,
  watch,
  peers,
};

const { values: flags, positionals } = parseArgs({
  allowPositionals: true,
  options: {
    rows: { type: 'string', default: String(FULL_SIZE) },
    runs: { type: 'string', default: '5' },
    shape: { type: 'string', default: 'all' },
    peers: { type: 'boolean', default: false },
  },
});

function chosen<Name extends string>(names: readonly string[], known: readonly Name[]): Name[] {
  const unknown = names.find((name) => !(known as readonly string[]).includes(name));
  if (unknown !== undefined) throw new Error(`"${unknown}" is not one of: ${known.join(', ')}.`);
  return known.filter((name) => names.length === 0 || names.includes(name));
}

function lineOf(figure: Figure): string {
  const name = [figure.name, figure.shape ?? []].flat().join(', ');
  const bound = boundOf(figure);
  const verdict = bound && `${bound} ${meetsBound(figure) ? 'ok' : 'MISSED'}`;
  return `${name.padEnd(58)} ${amountOf(figure).padStart(10)}  ${verdict.padEnd(13)} ${basisOf(figure)}`;
}

function count(flag: 'rows' | 'runs'): number {
  if (!/^[1-9]\d*$/.test(flags[flag])) throw new Error(`--${flag} takes a whole number above 0.`);
  return Number(flags[flag]);
}

mkdirSync(DATA_FOLDER, { recursive: true });
process.chdir(DATA_FOLDER);
const setting = {
  folder: DATA_FOLDER,
  rows: count('rows'),
  runs: count('runs'),
  shapes: chosen(flags.shape === 'all' ? [] : flags.shape.split(','), SHAPES),
  peers: flags.peers || positionals.includes('peers'),
};
const names = flags.peers && positionals.length > 0 ? [...positionals, 'peers'] : positionals;

console.log(`${MACHINE}; median of ${setting.runs}`);
for (const benchmark of chosen(names, Object.keys(BENCHMARKS))) {
  try {
    for await (const figure of BENCHMARKS[benchmark]!(setting)) {
      saveResult(setting.rows, benchmark, figure);
      console.log(lineOf(figure));
      if (!meetsBound(figure)) process.exitCode = 1;
    }
  } catch (error) {
    console.error(`${benchmark} FAILED:`, error);
    process.exitCode = 1;
  }
}
