import { statSync } from 'node:fs';
import type { Figure, Setting } from '../benchmark.ts';
import { duckdb, ourPipeline, ours, peer, race } from '../contenders.ts';
import { generate } from '../data.ts';
import { checkSameRows, sqlText } from '../same-rows.ts';
import { script, type Contender } from '../timing.ts';

function csvParse(input: string, ...map: string[]): Contender {
  return peer(
    'csv-parse',
    'peer.jsonl',
    process.execPath,
    script('peers/csv-parse'),
    input,
    'peer.jsonl',
    ...map,
  );
}

export async function* jsonl(setting: Setting): AsyncIterable<Figure> {
  for (const shape of setting.shapes) {
    const { path, columns, rows } = generate(setting.folder, shape, setting.rows);
    const copy = ours('ours.jsonl', 'copy', path, 'ours.jsonl');
    const check = (): Promise<void> => checkSameRows(['ours.jsonl', 'peer.jsonl'], columns, rows);
    const sql = `copy (from read_csv(${sqlText(path)})) to 'peer.jsonl' (format json)`;
    const contenders = [copy, duckdb('peer.jsonl', sql)] as const;
    yield race(
      { name: 'CSV → JSON Lines', shape, contenders, check, atMost: 0.8, aim: 0.5 },
      setting,
    );
  }
}

export async function* jsonlScript(setting: Setting): AsyncIterable<Figure> {
  const { path, columns, rows } = generate(setting.folder, 'standard', setting.rows);
  yield race(
    {
      name: 'CSV → JSON Lines, against a script',
      contenders: [ours('ours.jsonl', 'copy', path, 'ours.jsonl'), csvParse(path)],
      check: () => checkSameRows(['ours.jsonl', 'peer.jsonl'], columns, rows),
      atMost: 0.25,
    },
    setting,
  );
}

export async function* map(setting: Setting): AsyncIterable<Figure> {
  for (const shape of setting.shapes) {
    const { path, columns, rows } = generate(setting.folder, shape, setting.rows);
    const mapped = [...columns, { name: 'large', sqlType: 'boolean' }];
    yield race(
      {
        name: 'CSV → map → JSON Lines',
        shape,
        contenders: [ourPipeline('map', path, 'ours.jsonl'), csvParse(path, 'map')],
        check: () => checkSameRows(['ours.jsonl', 'peer.jsonl'], mapped, rows),
        atMost: 0.25,
        aim: 0.12,
      },
      setting,
    );
  }
}

export async function* parquet(setting: Setting): AsyncIterable<Figure> {
  for (const shape of setting.shapes) {
    const { path, columns, rows } = generate(setting.folder, shape, setting.rows);
    const sql = `copy (from read_csv(${sqlText(path)})) to 'peer.parquet'`;
    let size = NaN;
    yield race(
      {
        name: 'CSV → Parquet',
        shape,
        contenders: [
          ours('ours.parquet', 'copy', path, 'ours.parquet'),
          duckdb('peer.parquet', sql),
        ],
        check() {
          size = statSync('ours.parquet').size / statSync('peer.parquet').size;
          return checkSameRows(['ours.parquet', 'peer.parquet'], columns, rows);
        },
        atMost: 2,
        aim: 1,
      },
      setting,
    );
    yield { name: 'Size of the Parquet file', shape, value: size, unit: '×', atMost: 1.3 };
  }
}

export async function* tiny(setting: Setting): AsyncIterable<Figure> {
  const { path, columns } = generate(setting.folder, 'standard', 10);
  yield race(
    {
      name: 'A 10-row copy',
      contenders: [
        ours('ours.jsonl', 'copy', path, 'ours.jsonl'),
        { name: 'node -e 0', command: [process.execPath, '-e', '0'] },
      ],
      check: () => checkSameRows(['ours.jsonl', path], columns, 10),
      atMost: 8,
      aim: 4,
    },
    setting,
  );
}
