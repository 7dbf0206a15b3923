import { statSync } from 'node:fs';
import { seconds, type Figure, type Setting } from '../benchmark.ts';
import { duckdb, ourPipeline, race, remove } from '../contenders.ts';
import { generate } from '../data.ts';
import { checkSameRows, sqlText } from '../same-rows.ts';
import { timeOnce, withPeakMemory } from '../timing.ts';

const OUTPUTS = ['ours.csv', 'peer.csv'];
/** At the default number of rows, this makes a little over 2 GB. */
const LARGE = 7.6;

export async function* groupSum(setting: Setting): AsyncIterable<Figure> {
  const columns = [
    { name: 'city', sqlType: 'text' },
    { name: 'total', sqlType: 'numeric(38,2)' },
  ];
  for (const shape of setting.shapes) {
    const { path } = generate(setting.folder, shape, setting.rows);
    const table = `read_csv(${sqlText(path)}, types = {amount: 'numeric(12,2)'})`;
    const sql = `copy (select city, sum(amount) total from ${table} group by city) to 'peer.csv'`;
    yield race(
      {
        name: 'CSV → group and sum',
        shape,
        contenders: [ourPipeline('group-sum', path, 'ours.csv'), duckdb('peer.csv', sql)],
        check: () => checkSameRows(OUTPUTS, columns),
        atMost: 1.5,
        aim: 1,
      },
      setting,
    );
  }
}

/** Whole rows, by a key with 500,000 values, and by one with two, whose groups outgrow memory. */
export async function* groupMemory({ folder, rows }: Setting): AsyncIterable<Figure> {
  const { path } = generate(folder, 'standard', Math.round(rows * LARGE));
  const size = `${(statSync(path).size / 1e9).toFixed(2)} GB`;
  const columns = ['key', 'orders', 'ids'].map((name) => ({ name, sqlType: 'text' }));
  for (const key of ['customer_id', 'paid']) {
    const run = await withPeakMemory(
      ourPipeline('group-rows', path, 'ours.csv', '--param', `key=${key}`),
    );
    const select = `select ${key} "key", count(*) orders, sum(id) ids from read_csv(${sqlText(path)})`;
    await timeOnce(duckdb('peer.csv', `copy (${select} group by 1) to 'peer.csv'`));
    await checkSameRows(OUTPUTS, columns);
    OUTPUTS.forEach(remove);
    const name = `Peak memory, grouping ${size} by ${key}`;
    yield { name, value: run.peakMb, unit: 'MB', atMost: 600, detail: seconds(run.seconds) };
  }
}
