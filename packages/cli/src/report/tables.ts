import type { Reject } from '@headrace/core';
import type { RunResult, StepResult } from '@headrace/engine';
import { bytes, grouped } from '../output/units.ts';
import { markup, type Content, type Html } from './html.ts';

export function stepsTable(steps: readonly StepResult[]): Html {
  return table(
    ['Step', 'Kind'],
    ['Rows in', 'Rows out', 'Rejected', 'Bytes', 'Seconds, over all workers'],
    steps.map((step) => [
      step.name,
      step.kind,
      step.kind !== 'read' && grouped(step.rowsIn),
      grouped(step.rowsOut),
      grouped(step.rejected),
      step.kind === 'read' && bytes(step.bytes),
      step.seconds.toFixed(3),
    ]),
  );
}

/** Undefined if the pipeline measured nothing. */
export function metricsTable(metrics: RunResult['metrics']): Html | undefined {
  const single = (kind: string, values: Readonly<Record<string, number>>): Content[][] =>
    Object.entries(values).map(([name, value]) => [name, kind, figure(value), '', '', '', '']);
  const rows = [
    ...single('counter', metrics.counters),
    ...single('gauge', metrics.gauges),
    ...Object.entries(metrics.distributions).map(([name, { sum, count, min, mean, max }]) => [
      name,
      'distribution',
      ...[sum, count, min, mean, max].map(figure),
    ]),
  ];
  const numbers = ['Value or sum', 'Count', 'Least', 'Mean', 'Greatest'];
  return rows.length > 0 ? table(['Name', 'Kind'], numbers, rows) : undefined;
}

export function rejectsTable(rejects: readonly Reject[]): Html {
  return table(
    ['Step', 'Where', 'Column', 'Reason', 'Record'],
    [],
    rejects.map(({ step, file, line, column, reason, raw }) => [
      step,
      [file, line !== null && `, line ${line}`],
      column,
      reason,
      markup`<code>${raw}</code>`,
    ]),
  );
}

/** Each row has a cell for each of `texts`, and then for each of `numbers`. */
function table(texts: string[], numbers: string[], rows: readonly (readonly Content[])[]): Html {
  const kind = (column: number): Content => column >= texts.length && markup` class="number"`;
  const head = [...texts, ...numbers].map((name, i) => markup`<th${kind(i)}>${name}</th>`);
  const body = rows.map(
    (row) => markup`<tr>${row.map((cell, i) => markup`<td${kind(i)}>${cell}</td>`)}</tr>\n`,
  );
  return markup`<div class="wide"><table><thead><tr>${head}</tr></thead><tbody>${body}</tbody></table></div>`;
}

function figure(value: number): string {
  return grouped(Number(Math.abs(value) < 1 ? value.toPrecision(4) : value.toFixed(3)));
}
