import { appendFileSync, existsSync, readFileSync } from 'node:fs';
import { availableParallelism, cpus } from 'node:os';
import { join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import type { Figure } from './benchmark.ts';

/** The standard rows at which the bounds apply. */
export const FULL_SIZE = 3_000_000;
export const MACHINE = `${cpus()[0]?.model ?? 'CPU'}, ${availableParallelism()} cores, Node ${process.version}`;
export const DATA_FOLDER = resolve(
  process.env.HEADRACE_BENCH_DATA ?? fileURLToPath(new URL('../data', import.meta.url)),
);

export interface Result extends Figure {
  readonly benchmark: string;
  readonly machine: string;
}

function pathFor(rows: number): string {
  return join(DATA_FOLDER, `results-${rows}.jsonl`);
}

/** Adds to the results for that size, so that partial runs add up. */
export function saveResult(rows: number, benchmark: string, figure: Figure): void {
  const result: Result = { benchmark, ...figure, machine: MACHINE };
  appendFileSync(pathFor(rows), `${JSON.stringify(result)}\n`);
}

/** The latest of each figure that was measured at that size. */
export function savedResults(rows: number): Result[] {
  const path = pathFor(rows);
  const lines = existsSync(path) ? readFileSync(path, 'utf8').split('\n').filter(Boolean) : [];
  const results = lines.map((line) => JSON.parse(line) as Result);
  return [...new Map(results.map((each) => [`${each.name} ${each.shape ?? ''}`, each])).values()];
}
