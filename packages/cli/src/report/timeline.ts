import type { Trace } from '@headrace/engine/internal';
import { count } from '../output/units.ts';
import type { Columns, TimelineData } from './browser/model.ts';
import { markup, note, scriptData, type Content } from './html.ts';
import { stageClass } from './style.ts';

const BUTTONS = {
  split: 'Next split',
  retry: 'Next retry',
  in: 'Zoom in',
  out: 'Zoom out',
  all: 'Show all',
};

/** The timeline's legend, controls and data. The page's script paints it. */
export function timelineOf(trace: Trace): Content {
  const { ms, workers, stages, turns, omitted, attempts, cuts } = trace;
  const data: TimelineData = {
    ...{ ms, workers, stages, turns },
    from: omitted > 0 ? attempts[0]!.start : 0,
    attempts: columnsOf(attempts),
    cuts: columnsOf(cuts),
  };
  const key = (style: string, mark: string, text: string): Content =>
    markup`<span><i class="${style}">${mark}</i>${text}</span>`;
  const keys = [
    stages.map((name, stage) => key(`stage ${stageClass(stage)}`, '■', name)),
    cuts.some((cut) => !cut.checkpoint) && key('split', '◆', 'split'),
    attempts.some(({ outcome }) => outcome === 'retried' || outcome === 'failed') &&
      key('bad', '▼', 'retry or failure'),
    attempts.some(({ outcome }) => outcome === 'unused' || outcome === 'unfinished') &&
      key('unused', '■', 'not used, or not finished'),
  ];
  const buttons = Object.entries(BUTTONS).map(
    ([id, text]) => markup`<button id="${id}">${text}</button>`,
  );
  return [
    markup`<div class="bar">${keys}<nav>${buttons}</nav></div>
      <canvas id="timeline" tabindex="0" role="img" aria-label="Bundles by worker, over time"></canvas>
      <p class="note" id="detail" aria-live="polite">The timeline needs JavaScript.</p>`,
    note(omitted > 0 && `The trace has dropped ${count(omitted, 'earlier attempt')}.`),
    scriptData(data),
  ];
}

function columnsOf<T extends object>(rows: readonly T[]): Columns<T> {
  const keys = Object.keys(rows[0] ?? {}) as (keyof T)[];
  const columns: Columns<T> = {};
  for (const key of keys) columns[key] = rows.map((row) => row[key]);
  return columns;
}
