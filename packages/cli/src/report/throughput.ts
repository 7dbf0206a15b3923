import type { Trace } from '@headrace/engine/internal';
import { bytes, roughly } from '../output/units.ts';
import { timeTicks } from './browser/ticks.ts';
import { markup, type Html } from './html.ts';
import { stageClass } from './style.ts';

const [WIDTH, HEIGHT] = [570, 150];
const PLOT = { left: 62, right: WIDTH - 16, top: 24, bottom: HEIGHT - 20 };

/** Rows and bytes read per second over the whole run, with the stages stacked. */
export function throughputOf(trace: Trace): Html {
  return markup`<div class="charts">
    ${chartOf(trace, 'rows', 'Rows read per second', roughly)}
    ${chartOf(trace, 'bytes', 'Bytes read per second', bytes)}</div>`;
}

function chartOf(
  { throughput, ms }: Trace,
  figure: 'rows' | 'bytes',
  title: string,
  format: (perSecond: number) => string,
): Html {
  const spans = Math.max(0, ...throughput.stages.map((stage) => stage[figure].length));
  let below = Array.from({ length: spans }, () => 0);
  const stacks = throughput.stages.map(
    (stage) =>
      (below = below.map((rate, i) => rate + ((stage[figure][i] ?? 0) / throughput.ms) * 1000)),
  );
  const top = ceiling(Math.max(1, ...below));
  const x = (at: number): string =>
    (PLOT.left + (Math.min(at, ms) / ms) * (PLOT.right - PLOT.left)).toFixed(1);
  const y = (rate: number): string =>
    (PLOT.bottom - (rate / top) * (PLOT.bottom - PLOT.top)).toFixed(1);
  const areas = stacks.map((rates, stage) => {
    const own = throughput.stages[stage]![figure];
    const steps = rates
      .map((rate, i) => `V${y(own[i] ? rate : 0)}H${x((i + 1) * throughput.ms)}`)
      .join('');
    return markup`<path class="${stageClass(stage)}" d="M${x(0)} ${y(0)}${steps}V${y(0)}z"/>`;
  });
  const rules = [0, top / 2, top].map(
    (rate) => markup`<line x1="${PLOT.left}" x2="${PLOT.right}" y1="${y(rate)}" y2="${y(rate)}"/>
      <text x="${PLOT.left - 6}" y="${y(rate)}" dy="4" text-anchor="end">${format(rate)}</text>`,
  );
  const times = timeTicks(0, ms, 6).map(
    ({ at, label }) =>
      markup`<text x="${x(at)}" y="${HEIGHT - 4}" text-anchor="middle">${label}</text>`,
  );
  return markup`<svg viewBox="0 0 ${WIDTH} ${HEIGHT}" role="img" aria-label="${title}">
    <text x="${PLOT.left}" y="12">${title}</text>${rules}${areas.toReversed()}${times}</svg>`;
}

/** A round number at or above `value`, whose half is round too. */
function ceiling(value: number): number {
  const power = 10 ** Math.floor(Math.log10(value));
  return [1, 2, 3, 4, 6, 8, 10].find((digit) => digit * power >= value)! * power;
}
