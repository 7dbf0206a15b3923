// The unbounded pipelines of the Temporal tests. `job` picks one; its files are in the folder `at`.
import { existsSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { fixedWindows, pipeline } from 'headrace';
import { GrowableTracker, OffsetTracker } from 'headrace/core';
import { fromJsonl, toJsonl } from 'headrace/text';

/** The ids below the number in the file `head`. They end once there is a file `end`. */
function counting(at) {
  return {
    name: `${at}/head`,
    unbounded: true,
    async prepare({ cursor = 0 }) {
      const ended = existsSync(`${at}/end`);
      return { from: cursor, to: Math.max(cursor, +readFileSync(`${at}/head`, 'utf8')), ended };
    },
    discover: ({ plan: { from, to } }) => (to > from ? [{ from, to }] : []),
    restriction: (part) => part,
    size: (_, { from, to }) => to - from,
    tracker: (range) => new OffsetTracker(range),
    async *read(_, tracker) {
      for (let id = tracker.restriction.from; tracker.tryClaim(id); id++) yield [{ id }];
    },
    cursor: ({ to }) => to,
    outlook: ({ to, ended }) => ({ ended, watermark: to * 1000 }),
    watermark: { by: 'manual' },
  };
}

/** One part that always has more. */
function gushing(at) {
  return {
    name: `${at}/spring`,
    unbounded: true,
    discover: () => ['spring'],
    restriction: () => ({ from: 0, to: Infinity }),
    size: (_, { from, to }) => to - from,
    tracker: (range) => new GrowableTracker(range, () => 0),
    async *read(_, tracker) {
      writeFileSync(`${at}/reading`, '');
      for (let id = tracker.restriction.from; tracker.tryClaim(id); id++) {
        yield [{ id }];
        await sleep(10);
      }
    },
  };
}

/** If there is a file named `point`, the first worker to get here sends itself the signal in it. */
function trap(at, point) {
  const sprung = `${at}/${point}.sprung`;
  try {
    renameSync(`${at}/${point}`, sprung);
  } catch {
    return;
  }
  const signal = readFileSync(sprung, 'utf8');
  writeFileSync(sprung, String(process.pid));
  process.kill(process.pid, signal);
}

/** out.jsonl, with a trap at each point of an epoch. */
function trapped(at) {
  const sink = toJsonl(`${at}/out.jsonl`, { mode: 'append' });
  return {
    name: sink.name,
    prepare: (ctx) => sink.prepare(ctx),
    open: (plan, ctx) => (trap(at, 'in-bundle'), sink.open(plan, ctx)),
    async commit(...args) {
      trap(at, 'before-commit');
      await sink.commit(...args);
      trap(at, 'after-commit');
    },
    cleanup: (plan, ctx) => sink.cleanup(plan, ctx),
  };
}

const out = (at, name = 'out') => toJsonl(`${at}/${name}.jsonl`, { mode: 'append' });

/** Sums by parity, in windows that outlast an epoch. An id is also a time, in seconds. */
const sums = (rows) =>
  rows.window(fixedWindows(170), { time: ({ id }) => id * 1000 }).combinePerKey(
    ({ id }) => id % 2,
    ({ sum }) => ({ total: sum('id') }),
  );

const JOBS = {
  trapped(p, at) {
    const rows = p.read(counting(at));
    rows.write(trapped(at));
    sums(rows).write(out(at, 'sums'));
  },
  batch: (p, at) =>
    sums(p.read(fromJsonl(`${at}/out.jsonl`, { schema: { id: 'int32' } }))).write(out(at, 'batch')),
  plain: (p, at) => p.read(counting(at)).write(out(at)),
  failing: (p, at) =>
    p
      .read(counting(at))
      .map(() => {
        throw new Error('No way.');
      })
      .write(out(at)),
  twoSinks(p, at) {
    const rows = p.read(counting(at));
    rows.write(out(at));
    rows.write(out(at, 'second'));
  },
  gushing: (p, at) => p.read(gushing(at)).write(out(at)),
};

const params = { job: 'string', at: 'string' };

export default pipeline({ params }, (p, { job, at }) => void JOBS[job](p, at));
