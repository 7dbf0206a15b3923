import { rmSync } from 'node:fs';
import type { Figure, Setting, Time } from './benchmark.ts';
import { flushFile, headrace, script, timeOnce, type Contender } from './timing.ts';

export function remove(path: string): void {
  rmSync(path, { recursive: true, force: true });
}

/** A `headrace` command that writes `output`, with default settings but for two workers. */
export function ours(output: string, ...args: string[]): Contender {
  return {
    name: 'Headrace',
    command: headrace(args[0]!, '--workers', '2', ...args.slice(1)),
    reset: () => remove(output),
  };
}

export function ourPipeline(
  name: string,
  input: string,
  output: string,
  ...flags: string[]
): Contender {
  return ours(
    output,
    'run',
    script(`pipelines/${name}`),
    '--param',
    `input=${input}`,
    '--param',
    `output=${output}`,
    ...flags,
  );
}

/** Another program that writes the file `output`. */
export function peer(name: string, output: string, ...command: string[]): Contender {
  return { name, command, reset: () => remove(output), flush: () => flushFile(output) };
}

export function duckdb(output: string, sql: string): Contender {
  return peer('DuckDB', output, process.execPath, script('peers/duckdb'), sql);
}

export interface Race extends Pick<Figure, 'name' | 'shape' | 'atMost' | 'atLeast' | 'aim'> {
  readonly contenders: readonly [Contender, Contender];
  /** Throws if the outputs of the first round are wrong. */
  readonly check: () => unknown;
}

/** The first contender's median time over the second's, from rounds in which they take turns. */
export async function race(
  { contenders, check, ...figure }: Race,
  { runs }: Setting,
): Promise<Figure> {
  const samples: [number[], number[]] = [[], []];
  for (let round = 0; round < runs; round++) {
    for (const side of [0, 1] as const)
      samples[side].push((await timeOnce(contenders[side])).seconds);
    if (round === 0) await check();
  }
  for (const contender of contenders) await contender.reset?.();
  const [first, second] = contenders;
  return { ...figure, ...ratioOf(timeOf(first.name, samples[0]), timeOf(second.name, samples[1])) };
}

export function timeOf(name: string, samples: readonly number[]): Time {
  const runs = samples.length;
  const sorted = samples.toSorted((a, b) => a - b);
  return { name, runs, seconds: (sorted[(runs - 1) >> 1]! + sorted[runs >> 1]!) / 2 };
}

export function ratioOf(first: Time, second: Time): Pick<Figure, 'value' | 'unit' | 'times'> {
  return { value: first.seconds / second.seconds, unit: '×', times: [first, second] };
}
