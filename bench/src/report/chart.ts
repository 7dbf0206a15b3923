import { amountOf, meetsBound } from '../benchmark.ts';
import type { Result } from '../results.ts';
import { byName } from './tables.ts';

const WIDTH = 760;
const PLOT = { left: 280, right: 740, top: 50 };
const ROW = 14;
const GAP = 20;
/** Middle tones, which show on a white page and on a black one. */
const COLOURS = { text: '#747d87', faster: '#2f81f7', slower: '#c2790a', missed: '#e5484d' };

/** Where a ratio lies on the logarithmic axis. */
type Scale = (ratio: number) => number;

/** Bars from a ratio of 1: to the left where we are faster, to the right where the peer is. */
export function chartOf(results: readonly Result[]): string {
  const powers = results.flatMap(({ value, atMost = 1 }) => [value, atMost]).map(Math.log2);
  const [low, high] = [Math.min(-2, ...powers) - 0.9, Math.max(1, ...powers) + 1.2];
  const x: Scale = (ratio) =>
    Math.round(PLOT.left + ((PLOT.right - PLOT.left) * (Math.log2(ratio) - low)) / (high - low));
  const marks: string[] = [];
  let y = PLOT.top;
  for (const work of byName(results)) {
    marks.push(...groupOf(work, x, y));
    y += heightOf(work) + GAP;
  }
  for (let power = Math.ceil(low); power <= high; power++) {
    const [at, label] = [x(2 ** power), power < 0 ? `1/${2 ** -power}` : String(2 ** power)];
    marks.unshift(
      `<path d="M${at} 30V${y - 8}" stroke="${COLOURS.text}" opacity="${power === 0 ? 1 : 0.2}"/>`,
      text(at, y + 6, label, 'text-anchor="middle"'),
    );
  }
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 ${WIDTH} ${y + 16}" width="${WIDTH}" font-family="sans-serif" font-size="12" fill="${COLOURS.text}">`,
    text(8, 20, "Our time ÷ the peer's", 'font-size="14" font-weight="bold"'),
    text(x(1) - 8, 20, '← we are faster', `text-anchor="end" fill="${COLOURS.faster}"`),
    text(x(1) + 8, 20, 'the peer is faster →', `fill="${COLOURS.slower}"`),
    ...marks,
    '</svg>\n',
  ].join('\n');
}

function heightOf(work: readonly Result[]): number {
  return ROW * Math.max(2, work.length);
}

function groupOf(work: readonly [Result, ...Result[]], x: Scale, top: number): string[] {
  const { name, times, atMost = 1 } = work[0];
  const height = heightOf(work);
  const first = top + (height - ROW * work.length) / 2;
  return [
    text(8, top + 11, name, 'font-weight="bold"'),
    text(8, top + 11 + ROW, `against ${times![1].name}`),
    ...work.flatMap((result, i) => barOf(result, x, first + ROW * i)),
    `<path d="M${x(atMost)} ${top - 12}v${height + 14}" stroke="${COLOURS.missed}" stroke-width="1.5" stroke-dasharray="4 2"/>`,
    text(
      x(atMost) + (atMost > 1 ? 4 : -4),
      top - 3,
      `bound ${atMost}`,
      `text-anchor="${atMost > 1 ? 'start' : 'end'}" font-size="10" fill="${COLOURS.missed}"`,
    ),
  ];
}

function barOf(result: Result, x: Scale, top: number): string[] {
  const { value, shape } = result;
  const isFaster = value <= 1;
  const fill = COLOURS[!meetsBound(result) ? 'missed' : isFaster ? 'faster' : 'slower'];
  const [left, right] = isFaster ? [x(value), x(1)] : [x(1), x(value)];
  const label = `${amountOf(result)}${meetsBound(result) ? '' : ' missed'}`;
  // A label goes to the side where the bound is not.
  const [at, anchor] = (result.atMost ?? 1) <= 1 ? [right + 5, 'start'] : [left - 5, 'end'];
  return [
    ...(shape ? [text(PLOT.left - 8, top + 11, shape, 'text-anchor="end" font-size="11"')] : []),
    `<rect x="${left}" y="${top + 2}" width="${Math.max(1, right - left)}" height="${ROW - 4}" fill="${fill}"/>`,
    text(at, top + 11, label, `text-anchor="${anchor}" font-size="11" fill="${fill}"`),
  ];
}

function text(x: number, y: number, content: string, style = ''): string {
  const escaped = content.replaceAll('&', '&amp;').replaceAll('<', '&lt;');
  return `<text x="${x}" y="${y}" ${style}>${escaped}</text>`;
}
