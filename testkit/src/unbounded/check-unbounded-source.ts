import { show } from '../laws/compare.ts';
import type { Law } from '../laws/laws.ts';
import { demand, Trial } from '../laws/trial.ts';
import { checkAbort, openDescriptors } from '../source/abort-law.ts';
import type { Epoch, EpochRequest } from './epoch-rig.ts';
import { Scenario, type Course, type GrowingInput, type UnboundedSourceCheck } from './scenario.ts';

type CountOpen = () => number | Promise<number>;

const MIN_ELEMENTS = 12;
/** What grows by a character in each of these epochs stands out from a number that gains digits. */
const IDLE_EPOCHS = 30;

const CALM: Course = { batchSize: 1000 };
const cutAfter = (after: number, fraction = 0): Course => ({
  batchSize: 1,
  split: { after, fraction },
});

/** The plainest come first, so that a fault is put down to the law that it breaks. */
const COURSES: readonly (readonly [Law, string, Course])[] = [
  ['unbounded.restart', 'a new instance after each commit', { ...CALM, restarts: true }],
  ['unbounded.repeat', 'each epoch dropped once', { ...CALM, drops: true }],
  [
    'unbounded.repeat',
    'each epoch dropped once, and repeated by a new instance',
    { ...CALM, drops: true, restarts: true },
  ],
  ['unbounded.checkpoint', 'a checkpoint after each batch of 1', cutAfter(1)],
  ['unbounded.checkpoint', 'trySplit(0.5) after each first batch of 1', cutAfter(1, 0.5)],
  [
    'unbounded.checkpoint',
    'a checkpoint after every two batches of 1, and a new instance after each commit',
    { ...cutAfter(2), restarts: true },
  ],
];

/**
 * Checks that an unbounded source gives each element once, however its epochs are cut, dropped or
 * restarted, and that it idles well. `makeInput` makes an empty input for each case.
 */
export async function checkUnboundedSource<T>(
  makeInput: () => GrowingInput<T> | Promise<GrowingInput<T>>,
  check: UnboundedSourceCheck<NoInfer<T>>,
): Promise<void> {
  const { elements, countOpen = openDescriptors } = check;
  if (new Set(elements.map(show)).size < Math.max(MIN_ELEMENTS, elements.length))
    throw new Error(`checkUnboundedSource needs ${MIN_ELEMENTS} or more elements, all distinct.`);
  const engine = await import('@headrace/engine/internal');
  const trial = new Trial(check);
  const start = (law: Law, example: string): Promise<Scenario> =>
    trial.case(law, example, async () => new Scenario(engine, await makeInput(), check));
  const play = async (run: Scenario, law: Law, how: string, course: Course): Promise<void> => {
    const rounds = roundsOf(trial, elements);
    const example = `${how}, with elements added ${rounds.map((r) => r.length).join(' + ')}`;
    for (const round of rounds) await trial.case(law, example, () => run.feed(round, course));
  };

  const calm = await start('unbounded.elements', 'an empty input');
  await trial.case('unbounded.quiet', 'an empty input', () => calm.idle());
  await play(calm, 'unbounded.elements', 'each epoch committed', CALM);
  await trial.case('unbounded.quiet', 'idle epochs, once all was read', () =>
    checkIdling(calm, countOpen),
  );
  for (const [law, how, course] of COURSES) {
    const run = await start(law, how);
    await play(run, law, how, course);
    await trial.case(law, `${how}, once all was read`, () => run.idle());
  }
  const aborted = await start('source.abort', 'an empty input');
  await trial.case('source.abort', 'a reader aborted after one batch', () =>
    aborted.feed(elements, { batchSize: 1, inspect: abortLargest(countOpen) }),
  );
}

/** One element, a few, and then the rest. */
function roundsOf<T>(trial: Trial, elements: readonly T[]): T[][] {
  const end = 4 + trial.below(3);
  return [elements.slice(0, 1), elements.slice(1, end), elements.slice(end)];
}

async function checkIdling(run: Scenario, countOpen: CountOpen): Promise<void> {
  const first = await run.idle();
  const openAtFirst = await countOpen();
  let last = first;
  for (let epochs = 0; epochs < IDLE_EPOCHS; epochs++) last = await run.idle();
  const after = `after ${IDLE_EPOCHS} of them`;
  demand(last.backlog === 0, `${after} the backlog is ${last.backlog}`, 'unbounded.backlog');
  const [from, to] = [storedSize(first), storedSize(last)];
  const grown = `${after} the cursor and the open parts take ${to} characters, up from ${from}`;
  demand(to - from < IDLE_EPOCHS, grown, 'unbounded.growth');
  const leaked = (await countOpen()) - openAtFirst;
  demand(leaked < IDLE_EPOCHS, `${after} ${leaked} more things are open`, 'unbounded.growth');
}

function storedSize({ position: { cursor, listed, open } }: Epoch): number {
  return show([cursor, listed, open.map(({ part, restriction }) => [part, restriction])]).length;
}

/** Aborts the reader that gave the most, in the first epoch that gives anything. */
function abortLargest(countOpen: CountOpen): EpochRequest['inspect'] {
  let isDone = false;
  return async (rig, turns) => {
    const [largest] = turns.toSorted((a, b) => b.reading.batches.length - a.reading.batches.length);
    if (isDone || !largest?.reading.elements.length) return;
    isDone = true;
    await checkAbort(rig, { ...largest, defers: true }, countOpen);
  };
}
