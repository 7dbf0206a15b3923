import TinyQueue from 'tinyqueue';
import { generator } from './generator.fixture.ts';
import { PastUnits } from '../journal/past-units.ts';
import { Scheduler } from './scheduler.ts';

/** Records begin at multiples of this. A reader that guesses wrong is off by one. */
const RECORD = 7;
const boundary = (offset) => Math.ceil(offset / RECORD) * RECORD;
const range = (from, to) => ({ from, to, size: to - from });

/**
 * Drives schedulers through one input with virtual workers, on a virtual clock. Workers split,
 * checkpoint, guess wrong, fail, die and come back as zombies; messages are late, repeated and
 * lost; and the coordinator itself crashes, losing its journal's tail, and resumes.
 */
export function simulate(seed, workers, pieceCount) {
  const random = generator(seed);
  const chance = (p) => random() < p;
  const seen = { splits: 0, zombies: 0, wrongGuesses: 0, resumes: 0, mostRunning: 0 };
  const edges = [0];
  for (let n = pieceCount ?? Math.ceil(2 * workers * random()); n > 0; n--) {
    edges.push(edges.at(-1) + 1 + Math.floor(random() ** 3 * 10_000));
  }
  const journal = [];
  let ids = 0;

  for (;;) {
    const delivered = incarnation();
    if (delivered) return { delivered, total: boundary(edges.at(-1)), seen };
    seen.resumes++;
    journal.length -= Math.floor(random() * Math.min(journal.length, 4));
  }

  /** One coordinator's life. Returns the delivered outputs, or nothing if it crashed. */
  function incarnation() {
    const scheduler = new Scheduler({ nextId: () => ids++, retries: 1000, splitAbove: 20 });
    const agenda = new TinyQueue([], (a, b) => a.time - b.time || a.order - b.order);
    const attempts = new Map();
    const delivered = [];
    const accepted = new Set();
    const crashAfter =
      seen.resumes < 3 && chance(0.4) ? random() * 30 * Math.min(workers, 50) : Infinity;
    let [now, order, done] = [0, 0, false];
    const later = (ms, action) => agenda.push({ time: now + ms, order: order++, action });

    const send = (event) => {
      for (let copies = chance(0.1) ? 2 : 1; copies > 0; copies--) {
        later(chance(0.05) ? random() * 500 : random() * 5, () => handle(event));
      }
    };

    function handle(event) {
      if (event.type === 'ended' && attempts.has(event.attempt)) attempts.delete(event.attempt);
      for (const command of scheduler.handle(event)) {
        if (command.type === 'start') start(command);
        if (command.type === 'split') attempts.get(command.attempt).asked++;
        if (command.type === 'wait') later(command.ms, () => send({ ...command, type: 'waited' }));
        if (command.type === 'cut' || command.type === 'finished') journal.push(command);
        if (command.type === 'accept') {
          if (accepted.has(command.bundle))
            throw new Error(`Bundle ${command.bundle} was accepted twice.`);
          accepted.add(command.bundle);
        }
        if (command.type === 'deliver') delivered.push(command.output);
        if (command.type === 'done') done = true;
        if (command.type === 'fail' || command.type === 'unprovable') {
          throw new Error(`The stage failed: ${JSON.stringify(command)}`);
        }
      }
      if (attempts.size > workers)
        throw new Error(`${attempts.size} attempts run on ${workers} workers.`);
      seen.mostRunning = Math.max(seen.mostRunning, attempts.size);
    }

    function start({ attempt, work, provenStart }) {
      const state = { asked: 0 };
      attempts.set(attempt, state);
      const guessing = work.from > 0 && provenStart === undefined;
      const wrong = guessing && chance(0.1);
      const began = provenStart ?? boundary(work.from) + (wrong ? 1 : 0);
      const guess = guessing ? began : undefined;
      const speed = 0.5 + random() * 5;
      let [at, to, cuts, answered] = [work.from, work.to, [], 0];
      if (wrong) seen.wrongGuesses++;

      const end = (result) => send({ type: 'ended', attempt, cuts, result });
      const cut = (where) => {
        if (where >= to) return;
        cuts = [...cuts, { primary: range(work.from, where), residual: range(where, to) }];
        to = where;
      };
      const step = () => {
        at = Math.min(to, at + Math.ceil(Math.max(speed * 25, (to - at) / 8)));
        if (chance(0.01)) {
          // The coordinator gives the attempt up, knowing nothing of its cuts. It may run on.
          send({ type: 'ended', attempt, cuts: [], result: { failure: 'lost', transient: true } });
          if (chance(0.5)) return;
          seen.zombies++;
        }
        if (chance(0.01)) return end({ failure: 'reset', transient: true, guess });
        if (wrong && chance(0.3)) return end({ failure: 'ragged', transient: false, guess });
        if (chance(0.02)) cut(at);
        if (at === to) {
          const ended = boundary(to) + (wrong ? 1 : 0);
          return end({ output: { began, ended }, guess, end: ended });
        }
        if (state.asked > answered && chance(0.9)) {
          cut(Math.ceil((at + to) / 2));
          seen.splits++;
        }
        answered = state.asked;
        if (chance(0.9))
          send({ type: 'report', attempt, cuts, answered, remaining: (to - at) / speed });
        later(25, step);
      };
      later(random() * 25, step);
    }

    const past = new PastUnits('stage');
    for (const entry of journal) past.apply(entry);
    let pieces = past.units.at(-1);
    if (!pieces) {
      pieces = edges.slice(1).map((to, i) => ({ id: ids++, work: range(edges[i], to) }));
      journal.push({ type: 'unit', stage: 'stage', pieces });
    }
    handle({ type: 'capacity', workers });
    let listed = 0;
    for (const piece of pieces)
      later((listed += (random() * 20) / workers), () =>
        handle({ type: 'discovered', pieces: [piece] }),
      );
    later(listed, () => handle({ type: 'discovery-ended' }));

    for (let events = 0; !done; events++) {
      if (events > crashAfter) return undefined;
      if (agenda.length === 0) throw new Error('The stage stalled.');
      const next = agenda.pop();
      now = next.time;
      next.action();
    }
    return delivered;
  }
}
