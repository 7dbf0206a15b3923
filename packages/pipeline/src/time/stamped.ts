import type { Batch, Rejecting, Sink } from '@headrace/core';
import { inheritOrigin } from '@headrace/core/internal';
import { checkKey, KeyedBatch, keySettings, type AnyKey } from '../keys/key.ts';
import { addTransform, outputOf, rebatched, type Lineage } from '../lineage.ts';
import { invalidPipeline, rejectThrown } from '../user-code.ts';
import { millisecondOf } from './event-time.ts';

/**
 * An element with a span of time, in milliseconds since 1970: its own instant, or its window. It is
 * stored in this form. The columns that are known of a collection of these are their elements'.
 */
export type Stamped<T = unknown> = readonly [start: number, end: number, element: T];

export function elementsOf(batch: readonly Stamped[]): readonly unknown[] {
  return inheritOrigin(
    batch.map((stamped) => stamped[2]),
    batch,
  );
}

/** Adds a step that stamps each element with its event time, and rejects those that have none. */
export function addEventTimes(input: Lineage, name: string, time: AnyKey | undefined): Lineage {
  if (typeof time !== 'string' && typeof time !== 'function') {
    throw invalidPipeline(
      `Step "${name}" needs the time of each element.`,
      "Name a column or give a function, as in { time: 'created_at' }.",
    );
  }
  const step = addTransform(input, `${name} (time)`, {
    settings: keySettings(checkKey(time)),
    takesRows: true,
    start: (ctx) => ({ process: (batch) => ctx.emit(withTimes(batch, time, ctx)) }),
  });
  return outputOf(input.graph, step, rebatched(input));
}

function withTimes(batch: Batch<unknown>, time: AnyKey, ctx: Rejecting): readonly Stamped[] {
  const keyed = new KeyedBatch(batch);
  const [timeAt, { rows }] = [keyed.reader(time), keyed];
  const column = typeof time === 'string' ? time : undefined;
  const rejecting: Rejecting = { reject: (record) => ctx.reject({ ...record, column }) };
  const stamped: Stamped[] = [];
  const parents: number[] = [];
  for (let i = 0; i < rows.length; i++) {
    try {
      const instant = millisecondOf(timeAt(i));
      stamped.push([instant, instant, rows[i]]);
      parents.push(i);
    } catch (thrown) {
      rejectThrown(rejecting, thrown, rows, i);
    }
  }
  return inheritOrigin(stamped, batch, parents);
}

/** For a step that stores stamped elements: a reject shows the element as the user knows it. */
export function unstamping<Ctx extends Rejecting>(ctx: Ctx): Ctx {
  const reject: Rejecting['reject'] = (record) =>
    ctx.reject({ ...record, element: (record.element as Stamped)[2] });
  return { ...ctx, reject };
}

interface Timed {
  /** The greatest start of the stamps that were written. */
  readonly greatest: number;
}

/** A scratch sink of stamped elements whose staged output also tells `greatestTimeIn` of them. */
export function notingTimes<Plan, Staged extends object>(
  sink: Sink<unknown, Plan, Staged>,
): Sink<unknown, Plan, Staged & Timed> {
  return {
    ...sink,
    async open(plan, ctx) {
      const writer = await sink.open(plan, ctx);
      let greatest = -Infinity;
      return {
        write(batch) {
          for (const [start] of batch as readonly Stamped[]) greatest = Math.max(greatest, start);
          return writer.write(batch);
        },
        finish: async () => ({ ...(await writer.finish()), greatest }),
        abort: () => writer.abort(),
      };
    },
  };
}

export function greatestTimeIn(staged: readonly (readonly unknown[])[], before: number): number {
  return (staged.flat() as Timed[]).reduce((max, { greatest }) => Math.max(max, greatest), before);
}
