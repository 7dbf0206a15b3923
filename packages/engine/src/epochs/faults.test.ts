import { cpSync, readdirSync, rmSync, utimesSync } from 'node:fs';
import { join } from 'node:path';
import { HeadraceError } from '@headrace/core';
import { run } from '@headrace/engine';
import { pipeline } from '@headrace/pipeline';
import { fromMemory, MemoryDestination, withFaults } from '@headrace/testkit';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { scratchFolder } from '../scratch-folder.fixture.ts';
import { fromQueue, fromTopic } from './epochs.fixture.ts';

const SEED = Number(process.env.HEADRACE_SEED ?? 1);
const isBad = (row) => row % 5 === 0;

/** A sink that finds out only as it commits that it cannot take some rows. */
function picky(sink) {
  return {
    ...sink,
    async open(...args) {
      const [writer, bad] = [await sink.open(...args), []];
      return {
        ...writer,
        write: (rows) => (
          bad.push(...rows.filter(isBad)),
          writer.write(rows.filter((n) => !isBad(n)))
        ),
        finish: async () => ({ key: await writer.finish(), bad }),
      };
    },
    async commit(plan, staged, ctx) {
      await sink.commit(
        plan,
        staged.map(({ key }) => key),
        ctx,
      );
      for (const row of staged.flatMap(({ bad }) => bad))
        ctx.reject({ code: 'BAD', reason: `${row}` });
    },
  };
}

/** A queue whose plan has to be revised in each epoch that holds a multiple of seven. */
function revising(queue) {
  return {
    ...queue,
    describe: () => ({ provisional: true }),
    revise: (plan) => ({ ...plan, revised: true }),
    async *read(part, tracker, ctx) {
      for await (const batch of queue.read(part, tracker, ctx)) {
        if (batch[0] % 7 === 0 && !ctx.plan.revised) ctx.revise('seven');
        yield batch;
      }
    },
  };
}

/** Inputs, destinations and a state folder, which outlive the processes that work on them. */
class World {
  rows = [1, 2, 3];
  queue = [];
  topic = { a: [], b: [] };
  outputs = Object.fromEntries(
    ['direct', 'rejects', 'spooled'].map((name) => [name, new MemoryDestination()]),
  );
  #root = scratchFolder();
  #stateDir = join(this.#root, 'state');

  arrive() {
    const inputs = [this.queue, this.queue, this.topic.a, this.topic.b];
    for (const input of inputs) input.push(this.rows.push(this.rows.length + 1));
  }

  /** One process. Input arrives while it runs, and `fate` befalls it at its step number `at`. */
  async live({ fate, at, checkpointInterval }) {
    const [stop, corpse] = [new AbortController(), join(this.#root, 'corpse')];
    let [steps, isDead] = [0, false];
    const step = (name) => {
      if (!isDead && fate && ++steps % 40 === 0) this.arrive();
      if (isDead) throw new Error('Cut off.');
      if (steps !== at) return;
      stop.abort();
      // A cleanup that fails for good is only a notice, and leaves its staging.
      if (fate === 'drain' || (fate === 'error' && name === 'cleanup')) return;
      if (fate === 'hiccup') throw new HeadraceError('AWAY', 'Cut off.', { transient: true });
      if ((isDead = fate === 'kill')) cpSync(this.#stateDir, corpse, { recursive: true });
      throw new Error('Cut off.');
    };
    const onEvent = ({ type, backlog }) => {
      if (type === 'epoch' && fate) this.arrive();
      else if (type === 'epoch' && backlog === 0) stop.abort();
    };
    const options = { stateDir: this.#stateDir, commitInterval: 0, checkpointInterval, onEvent };
    await run(this.#pipeline(step), { ...options, signal: stop.signal }).catch((error) => {
      if (!error.message.includes('Cut off.')) throw error;
    });
    if (isDead) this.#restore(corpse);
  }

  scratch() {
    const paths = readdirSync(this.#stateDir, { recursive: true });
    return paths.filter((path) => /scratch.\w+$/.test(path));
  }

  /** Undoes what the process did to its state after the moment of its death. */
  #restore(corpse) {
    rmSync(this.#stateDir, { recursive: true });
    cpSync(corpse, this.#stateDir, { recursive: true });
    rmSync(corpse, { recursive: true });
    for (const path of readdirSync(this.#stateDir, { recursive: true }))
      if (/lock\.\d+$/.test(path)) utimesSync(join(this.#stateDir, path), 0, 0);
  }

  #pipeline(step) {
    const sink = (name, wrap = (s) => s) =>
      withFaults(wrap({ ...this.outputs[name].sink(), name }), step);
    return pipeline((p) => {
      const read = (source) => p.read(withFaults(source, step));
      const sides = { one: read({ ...fromMemory([1]), name: 'side' }).asSingleton() };
      const rows = p
        .flatten(
          read(fromMemory([1, 2, 3])),
          read(revising(fromQueue(this.queue, { take: 8 }))),
          read(fromTopic(this.topic)),
        )
        .map((n, ctx) => n * ctx.sides.one, { sides });
      rows.write(sink('direct', picky)).rejects().write(sink('rejects'));
      rows.reshuffle().write(sink('spooled'));
    });
  }
}

const lives = fc.array(
  fc.record({
    fate: fc.constantFrom('kill', 'kill', 'kill', 'error', 'drain', 'hiccup'),
    at: fc.noBias(fc.integer({ min: 1, max: 220 })),
    checkpointInterval: fc.constantFrom(0, 10),
  }),
  { minLength: 2, maxLength: 5 },
);

test(
  'however its processes end, a run leaves every row once in each sink, and no staging',
  () =>
    fc.assert(
      fc.asyncProperty(lives, async (fates) => {
        const world = new World();
        for (const fate of [...fates, {}]) await world.live(fate);
        const { rows, outputs } = world;
        const sorted = (numbers) => numbers.toSorted((a, b) => a - b);
        const reasons = outputs.rejects.read().map(({ reason }) => Number(reason));
        expect(sorted(outputs.direct.read())).toEqual(rows.filter((row) => !isBad(row)));
        expect(sorted(reasons)).toEqual(rows.filter(isBad));
        expect(sorted(outputs.spooled.read())).toEqual(rows);
        expect(Object.values(outputs).flatMap((output) => output.staging())).toEqual([]);
        // The side input's.
        expect(world.scratch()).toHaveLength(1);
      }),
      { seed: SEED, numRuns: 8, endOnFailure: true },
    ),
  60_000,
);
