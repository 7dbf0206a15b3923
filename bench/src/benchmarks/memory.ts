import type { Figure, Setting } from '../benchmark.ts';
import { ourPipeline, ours, ratioOf, timeOf } from '../contenders.ts';
import { generate, type Table } from '../data.ts';
import { script, withPeakMemory, type Contender } from '../timing.ts';

export function rowsReadIn(stdout: string): number {
  return (JSON.parse(stdout) as { rowsRead: number }).rowsRead;
}

async function measure(contender: Contender, { rows }: Table): ReturnType<typeof withPeakMemory> {
  const measured = await withPeakMemory({
    ...contender,
    command: [...contender.command, '--json'],
  });
  await contender.reset?.();
  if (rowsReadIn(measured.stdout) !== rows) throw new Error('Rows are missing.');
  return measured;
}

function copy({ path }: Table, output = 'ours.jsonl'): Contender {
  return ours(output, 'copy', path, output);
}

export async function* memory({ folder, rows, shapes }: Setting): AsyncIterable<Figure> {
  for (const shape of shapes) {
    const table = generate(folder, shape, rows);
    const works = {
      'CSV → JSON Lines': copy(table),
      'CSV → map → JSON Lines': ourPipeline('map', table.path, 'ours.jsonl'),
      'CSV → Parquet': copy(table, 'ours.parquet'),
    };
    for (const [name, contender] of Object.entries(works)) {
      const { peakMb } = await measure(contender, table);
      yield { name: `Peak memory, ${name}`, shape, value: peakMb, unit: 'MB', atMost: 300 };
    }
  }
}

/** What must not raise the memory of a copy: a slow sink, and ten times the input. */
export async function* tenfold({ folder, rows }: Setting): AsyncIterable<Figure> {
  const table = generate(folder, 'standard', rows);
  const base = await measure(copy(table), table);
  const growth = (name: string, peakMb: number): Figure => ({
    name,
    value: peakMb / base.peakMb,
    unit: '×',
    atMost: 1.2,
    detail: `${peakMb.toFixed(0)} MB ÷ ${base.peakMb.toFixed(0)} MB`,
  });
  const slow = ours('none', 'run', script('pipelines/slow-sink'), '--param', `input=${table.path}`);
  yield growth('Peak memory with a slow sink', (await measure(slow, table)).peakMb);

  const large = generate(folder, 'standard', rows * 10);
  const { peakMb, seconds } = await measure(copy(large), large);
  yield growth('Peak memory at ten times the input', peakMb);
  yield {
    name: 'Time at ten times the input',
    ...ratioOf(timeOf('tenfold', [seconds]), timeOf('plain', [base.seconds])),
    atMost: 11,
  };
}
