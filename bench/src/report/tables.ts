import { amountOf, basisOf, boundOf, meetsBound, seconds } from '../benchmark.ts';
import { SHAPES } from '../data.ts';
import type { Result } from '../results.ts';

/** The races on the standard shape, with both times. */
export function timesTable(results: readonly Result[]): string {
  const rows = results.flatMap((result) => {
    const { name, benchmark, shape = 'standard', times, aim = '' } = result;
    if (!times || shape !== 'standard') return [];
    const [ours, peer] = times[0].name === 'Headrace' ? times : [times[1], times[0]];
    const both = [seconds(ours.seconds), `${peer.name}, ${seconds(peer.seconds)}`];
    return [[name, `\`${benchmark}\``, ...both, cellOf(result), boundOf(result), String(aim)]];
  });
  return table(['Work', '`bench` name', 'Ours', 'Peer', 'Ratio', 'Bound', 'Aim'], rows);
}

/** A row for each work, and a column for each shape. */
export function shapesTable(results: readonly Result[]): string {
  const rows = byName(results).map((work) => [
    work[0].name,
    ...SHAPES.map((shape) => work.find((each) => each.shape === shape)).map((result) =>
      result ? cellOf(result) : 'not run',
    ),
    boundOf(work[0]),
  ]);
  return table(['Work', ...SHAPES, 'Bound'], rows);
}

export function listTable(results: readonly Result[]): string {
  const rows = results.map((result) => {
    const { name, benchmark } = result;
    return [name, `\`${benchmark}\``, cellOf(result), boundOf(result), basisOf(result)];
  });
  return table(['Work', '`bench` name', 'Figure', 'Bound', 'From'], rows);
}

/** The results of each work, in the order of the shapes. */
export function byName(results: readonly Result[]): [Result, ...Result[]][] {
  const rank = ({ shape = 'standard' }: Result): number => SHAPES.indexOf(shape);
  return [...new Set(results.map(({ name }) => name))].map(
    (name) =>
      results.filter((each) => each.name === name).sort((a, b) => rank(a) - rank(b)) as [Result],
  );
}

/** Bold if it misses its bound, and with its number of runs if those are fewer than the usual 5. */
function cellOf(result: Result): string {
  const amount = meetsBound(result) ? amountOf(result) : `**${amountOf(result)}**`;
  const runs = result.times?.[0].runs ?? Infinity;
  return runs < 5 ? `${amount} (${runs})` : amount;
}

/** Columns that are empty in every row are left out. */
function table(head: readonly string[], rows: readonly (readonly string[])[]): string {
  const used = (_: string, column: number): boolean => rows.some((row) => row[column]);
  return [head, head.map(() => '-'), ...rows]
    .map((cells) => `| ${cells.filter(used).join(' | ')} |`)
    .join('\n');
}
