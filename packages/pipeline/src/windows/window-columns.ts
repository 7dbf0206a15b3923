import { schemaOf, type Field } from '@headrace/core';
import type { Shapes } from '../graph.ts';
import { derived } from '../lineage.ts';
import { isPlainObject } from '../storage/kinds.ts';
import { timestampAt } from '../time/event-time.ts';
import type { Stamped } from '../time/stamped.ts';
import { invalidPipeline } from '../user-code.ts';

const { fields: FIELDS } = schemaOf({ window_start: 'timestamp', window_end: 'timestamp' });
const NAMES = FIELDS.map(({ name }) => name);

/** A function that makes rows of stamped elements. Its columns replace those of an earlier window. */
export function windowRows(): (stamped: Stamped) => object {
  // Neighbours mostly share their window.
  let [start, end] = [NaN, NaN];
  let [window_start, window_end] = ['', ''];
  return ([from, to, element]) => {
    if (from !== start) window_start = timestampAt((start = from));
    if (to !== end) window_end = timestampAt((end = to));
    const isRow = typeof element === 'object' && element !== null && isPlainObject(element);
    if (!isRow) return { window_start, window_end, value: element };
    const row = { window_start, window_end, ...element };
    return Object.assign(row, { window_start, window_end });
  };
}

/** The columns of those rows, given their elements'. */
export function withWindowColumns(known: Shapes): Shapes {
  const added = (fields: readonly Field[]): { fields: Field[] } => ({
    fields: [...FIELDS, ...fields.filter(({ name }) => !NAMES.includes(name))],
  });
  return {
    shapes: [derived([known], ([each]) => each!.schema && added(each!.schema.fields))],
    hints: [derived([known], ([each]) => added(each!.fields))],
  };
}

/** Refuses a column that a step would make, and that its window's would then replace. */
export function checkNotWindowColumns(step: string, names: readonly string[]): void {
  const taken = names.find((name) => NAMES.includes(name));
  if (taken === undefined) return;
  throw invalidPipeline(
    `Step "${step}" would make two columns "${taken}", since every window adds one.`,
    'Give the other a new name.',
  );
}
