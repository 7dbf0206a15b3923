import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { closeSync, fsyncSync, openSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

/** Extra certificates can double the time of `node -e 0`, which would flatter a ratio to it. */
const PLAIN_NODE = { NODE_EXTRA_CA_CERTS: undefined, NODE_OPTIONS: undefined };

/** One side of a comparison: a whole process. */
export interface Contender {
  readonly name: string;
  readonly command: readonly string[];
  readonly env?: Readonly<Record<string, string>>;
  /** Clears away the last run's output. It is not timed. */
  readonly reset?: () => unknown;
  /** Flushes the output to disk, for a peer that does not. It is timed, since Headrace flushes. */
  readonly flush?: () => unknown;
}

export interface Measured {
  readonly seconds: number;
  readonly stdout: string;
}

/** The path of a compiled file of the benchmark. */
export function script(name: string): string {
  return fileURLToPath(new URL(`./${name}.js`, import.meta.url));
}

export function headrace(...args: string[]): string[] {
  const bin = fileURLToPath(new URL('../../packages/cli/bin/headrace.js', import.meta.url));
  return [process.execPath, bin, ...args];
}

export function flushFile(path: string): void {
  const descriptor = openSync(path, 'r');
  fsyncSync(descriptor);
  closeSync(descriptor);
}

export async function timeOnce({ name, command, env, reset, flush }: Contender): Promise<Measured> {
  await reset?.();
  const began = performance.now();
  const child = spawn(command[0]!, command.slice(1), {
    env: { ...process.env, ...PLAIN_NODE, ...env },
  });
  let [stdout, stderr] = ['', ''];
  child.stdout.on('data', (chunk) => (stdout += String(chunk)));
  child.stderr.on('data', (chunk) => (stderr += String(chunk)));
  await once(child, 'close');
  if (child.exitCode !== 0) throw new Error(`${name} failed:\n${stderr}`);
  await flush?.();
  return { seconds: (performance.now() - began) / 1000, stdout };
}

/** Runs a Node process once, and adds its peak resident memory, in MB. */
export async function withPeakMemory(contender: Contender): Promise<Measured & { peakMb: number }> {
  const path = join(tmpdir(), `headrace-peak-${process.pid}`);
  const [node, ...args] = contender.command;
  const command = [node!, '--import', new URL('./report-peak.js', import.meta.url).href, ...args];
  const measured = await timeOnce({
    ...contender,
    command,
    env: { ...contender.env, PEAK_FILE: path },
  });
  const peakMb = (Number(readFileSync(path, 'utf8')) * 1024) / 1e6;
  rmSync(path);
  return { ...measured, peakMb };
}
