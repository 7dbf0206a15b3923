import type { Throughput } from './trace.ts';

/** When a run outgrows this many spans, each two become one. */
const MAX_SPANS = 240;

export function noThroughput(): Throughput {
  return { ms: 1, stages: [] };
}

/** Spreads what a stage read between two times evenly over them. */
export function addThroughput(
  throughput: Throughput,
  stage: number,
  [from, to]: readonly [number, number],
  read: { rows: number; bytes: number },
): void {
  stretch(throughput, to);
  const { ms, stages } = throughput;
  while (stages.length <= stage) stages.push({ rows: [], bytes: [] });
  const last = Math.floor(to / ms);
  for (const key of ['rows', 'bytes'] as const) {
    const spans = stages[stage]![key];
    while (spans.length <= last) spans.push(0);
    for (let i = Math.floor(from / ms); i <= last; i++) {
      const overlap = Math.min(to, (i + 1) * ms) - Math.max(from, i * ms);
      spans[i]! += read[key] * (to > from ? overlap / (to - from) : 1);
    }
  }
}

/** Widens the spans until they reach a time. */
export function stretch(throughput: Throughput, to: number): void {
  while (to >= throughput.ms * MAX_SPANS) coarsen(throughput);
}

function coarsen(throughput: Throughput): void {
  const paired = (spans: readonly number[]): number[] =>
    spans.flatMap((span, i) => (i % 2 === 0 ? span + (spans[i + 1] ?? 0) : []));
  throughput.ms *= 2;
  for (const stage of throughput.stages) {
    stage.rows = paired(stage.rows);
    stage.bytes = paired(stage.bytes);
  }
}
