import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { isDeepStrictEqual } from 'node:util';
import { generator } from '../../packages/engine/src/scheduler/generator.fixture.ts';

export const BIN = fileURLToPath(new URL('../../packages/cli/bin/headrace.js', import.meta.url));
const FLAGS = '--run-id round --json --workers 2 --bundle-size 90KB --checkpoint-interval 0.02';
const PATIENCE_MS = 120_000;

/**
 * One round: the same command runs under a fault up to three times, and then once in peace.
 * Whenever a process ends, the destination must be as it was or complete.
 *
 * A scenario's `open(world, folder, seed)` gives the job: `{ args, env?, before, after, read(),
 * staging() }`, and whatever its faults need. A fault is `{ name, during(turn) }`; see faults.ts.
 * A scenario that never ends has a `play` of its own instead.
 */
export async function playRound(world, scenario, fault, seed) {
  const random = generator(seed);
  const folder = mkdtempSync(`${world.folder}/round-`);
  const unmount = fault.mount?.(folder);
  try {
    if (scenario.play) return await scenario.play({ world, folder, fault, random, seed });
    const job = await scenario.open(world, folder, seed);
    let strikes = 0;
    for (let turns = 1 + Math.floor(random() * 3); turns > 0; turns--) {
      let run;
      const start = (prefix) => (run = launch(job, folder, prefix));
      if (await fault.during({ start, job, folder, random })) strikes++;
      const { code, stderr } = await run.ended;
      const rows = await job.read();
      const whole = isDeepStrictEqual(rows, job.after);
      assert(
        whole || isDeepStrictEqual(rows, job.before),
        `${rows?.length} rows are visible.\n${stderr}`,
      );
      assert(whole || code !== 0, `The run succeeded, and wrote nothing.\n${stderr}`);
    }
    const { code, stdout, stderr } = await launch(job, folder).ended;
    assert.equal(code, 0, stderr);
    const rows = await job.read();
    assert(
      isDeepStrictEqual(rows, job.after),
      `${rows?.length} rows arrived, for ${job.after.length}.\n${stderr}`,
    );
    assert.deepEqual(await job.staging(), [], `Staging is left.\n${stderr}`);
    assert.deepEqual(readdirSync(`${folder}/.headrace/runs`), []);
    return { strikes, result: JSON.parse(stdout) };
  } finally {
    unmount?.();
    rmSync(folder, { recursive: true, force: true });
  }
}

function launch(job, folder, prefix = []) {
  const [command, ...args] = [...prefix, process.execPath, BIN, ...job.args, ...FLAGS.split(' ')];
  const env = { ...process.env, ...job.env };
  const child = spawn(command, args, {
    cwd: folder,
    env,
    timeout: PATIENCE_MS,
    killSignal: 'SIGABRT',
  });
  const output = { stdout: '', stderr: '' };
  for (const name of ['stdout', 'stderr'])
    child[name].on('data', (chunk) => (output[name] += chunk));
  const ended = once(child, 'close').then(([code, signal]) => {
    assert.notEqual(signal, 'SIGABRT', `The process hung.\n${output.stderr}`);
    return { code, ...output };
  });
  const journal = () => {
    try {
      return readFileSync(`${folder}/.headrace/runs/round/journal`, 'latin1');
    } catch {
      return '';
    }
  };
  const known = journal().length;
  const alive = () => child.exitCode === null && child.signalCode === null;
  return {
    child,
    ended,
    /** Waits until what this process has journaled passes `test`, and `ms` more. False if it ends first. */
    async reaches(test, ms) {
      while (alive() && !test(journal().slice(known))) await sleep(2);
      await sleep(ms);
      return alive();
    },
  };
}
