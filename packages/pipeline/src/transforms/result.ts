import {
  ExactNumber,
  HeadraceError,
  OffsetTracker,
  type OffsetRange,
  type Source,
} from '@headrace/core';
import type { Stored } from '../exchange/scratch-file.ts';
import type { ScratchReadContext } from '../exchange/scratch.ts';
import { loadSpools, spoolSink } from '../exchange/spool.ts';
import {
  addScratchRead,
  addScratchWrite,
  addTransform,
  isUnbounded,
  remade,
  type Lineage,
} from '../lineage.ts';
import { isPlainObject } from '../storage/kinds.ts';
import { invalidPipeline } from '../user-code.ts';
import { bytesIn } from './side-input.ts';

/** A result is kept in the journal, and in the record of the finished run. */
const MAX_BYTES = 1e6;

/** Reports the elements under `name`: as a list, or with `single`, the only one by itself. */
export function addResult(input: Lineage, name: string, single: boolean): void {
  const { graph } = input;
  const step = `result ${name}`;
  if (graph.steps.some((other) => other.name === step)) {
    throw invalidPipeline(`Two results are named "${name}".`);
  }
  if (isUnbounded(input)) {
    throw invalidPipeline(
      `The result "${name}" is made of input that never ends, so it is never complete.`,
      'Write the rows to a sink, or keep figures with metrics.',
    );
  }
  const checkSize = (bytes: number): void => {
    if (bytes <= MAX_BYTES) return;
    throw new HeadraceError('RESULT_TOO_LARGE', `The result "${name}" takes more than 1 MB.`, {
      hint: 'Write it to a sink, or make it smaller with top() or combine().',
    });
  };
  const write = addScratchWrite(input, `${step} (input)`, spoolSink({ checkSize }));
  const list = addScratchRead(graph, `${step} (gather)`, [write], gathering(checkSize), remade([]));
  addTransform(list, step, {
    settings: single,
    start: (ctx) => ({
      async process(batch) {
        const [elements] = batch as readonly unknown[][];
        ctx.report(name, plain(single ? (elements![0] ?? null) : elements));
      },
    }),
  });
}

/** Yields one element: the list of all that were spooled. */
function gathering(
  checkSize: (bytes: number) => void,
): Source<unknown[], number, OffsetRange, number, readonly Stored[]> {
  return {
    name: 'result',
    async prepare({ staged }: ScratchReadContext) {
      const files = staged.flat() as Stored[];
      checkSize(bytesIn(files));
      return files;
    },
    discover: ({ plan }) => [bytesIn(plan)],
    restriction: () => ({ from: 0, to: 1 }),
    size: (bytes) => bytes,
    tracker: (range) => new OffsetTracker(range),
    async *read(_, tracker, ctx) {
      if (tracker.tryClaim(0)) yield [(await loadSpools(ctx.plan, ctx)).elements];
    },
  };
}

/** What a journal cannot hold becomes what a column would: a date its ISO text, a set a list. */
function plain(value: unknown): unknown {
  if (typeof value !== 'object' || value === null || value instanceof Uint8Array) return value;
  if (value instanceof ExactNumber) return value.text;
  if (value instanceof Date) return value.toJSON();
  if (!isPlainObject(value)) return Array.from(value as Iterable<unknown>, plain);
  return Object.fromEntries(Object.entries(value).map(([name, member]) => [name, plain(member)]));
}
