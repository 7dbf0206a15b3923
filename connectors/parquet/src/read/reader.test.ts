import { schemaOf, typeName, type BadRecord, type HeadraceError } from '@headrace/core';
import { describe, expect, test } from 'vitest';
import { query, read, sourceOf, write, writtenByDuckDb } from '../parquet.fixture.ts';

const numbers = (count: number) => Array.from({ length: count }, (_, id) => ({ id }));

test.each([
  ['18446744073709551615::ubigint', 'decimal', '18446744073709551615'],
  ['4294967295::uinteger', 'int64', 4294967295n],
  ['255::utinyint', 'int32', 255],
  ['9007199254740993', 'int64', 9007199254740993n],
  ['-0.05::decimal(4,2)', 'decimal', '-0.05'],
  [`'-1234567890123456789.10'::decimal(30,2)`, 'decimal', '-1234567890123456789.10'],
  ['0.5::float', 'float64', 0.5],
  [`'nan'::double`, 'float64', NaN],
  [`'1969-12-31 23:59:59.999999999'::timestamp_ns`, 'datetime', '1969-12-31T23:59:59.999999999'],
  [`'2024-03-14 02:30:00.5'::timestamp_ms`, 'datetime', '2024-03-14T02:30:00.5'],
  [`'2024-03-14 02:30:00.123456+02'::timestamptz`, 'timestamp', '2024-03-14T00:30:00.123456Z'],
  [`'infinity'::date`, 'date', 'infinity'],
  [`'02:30:00.000001'::time`, 'time', '02:30:00.000001'],
  [`interval '14 months 3 days 4.5 seconds'`, 'string', 'P14M3DT4.5S'],
  [
    `'ffeeddcc-0011-2233-4455-66778899aabb'::uuid`,
    'string',
    'ffeeddcc-0011-2233-4455-66778899aabb',
  ],
  [`'{"n":12345678901234567890}'::json`, 'json', { n: 12345678901234567890n }],
  [
    `map {1: [2.5::decimal(2,1)], 2: null}`,
    'list<struct<key: int32, value: list<decimal>>>',
    [
      { key: 1, value: ['2.5'] },
      { key: 2, value: null },
    ],
  ],
  [
    `{'__proto__': {'a.b': null::int}}`,
    'struct<__proto__: struct<a.b: int32>>',
    { ['__proto__']: { 'a.b': null } },
  ],
])('reads %s as %s', async (sql, type, v) => {
  const { rows, schema } = await read(
    await writtenByDuckDb(`select ${sql} as v union all select null`),
  );
  expect(typeName(schema.fields[0]!.type)).toBe(type);
  expect(rows).toEqual([{ v }, { v: null }]);
});

test.each([
  ...['snappy', 'gzip', 'zstd', 'brotli', 'lz4_raw', 'uncompressed'].map(
    (codec) => `compression ${codec}`,
  ),
  'parquet_version v2',
])('reads a file written with %s', async (option) => {
  const select = `select i::int as id, i / 7 as ratio, 'city ' || i % 5 as city, 'note ' || i as note,
    if(i % 3 = 0, null, i % 2 = 0) as flag, [{'n': j::int} for j in range(i % 4)] as items
    from range(3000) t(i)`;
  const file = await writtenByDuckDb(select, `format parquet, ${option}`);
  expect((await read(file, { batchSize: 77 })).rows).toEqual(await query(select));
});

test('any cut gives each row once', async () => {
  const rows = numbers(30);
  const segments = [0, 10, 20].map((from) => [rows.slice(from, from + 10)]);
  const file = await write(schemaOf({ id: 'int32' }), segments);
  const sizes = new Set<number>();
  for (let cut = 0; cut <= file.length; cut++) {
    const before = await read(file, { range: { from: 0, to: cut } });
    const after = await read(file, { range: { from: cut, to: file.length } });
    expect([...before.rows, ...after.rows]).toEqual(rows);
    sizes.add(before.rows.length);
  }
  expect([...sizes]).toEqual([0, 10, 20, 30]);
});

test('a stream is read whole', async () => {
  const file = await write(schemaOf({ id: 'int32' }), [[numbers(5)]]);
  expect((await read([{ ...sourceOf(file), size: undefined }])).rows).toEqual(numbers(5));
});

describe('chosen columns', () => {
  const select = `select i::int as id, repeat(md5(i::varchar), 200) as long, 'x' as tag from range(1000) t(i)`;

  test('come in the order given, and the others are not fetched', async () => {
    const file = await writtenByDuckDb(select, 'format parquet, compression uncompressed');
    const fetched: number[] = [];
    const { rows } = await read([sourceOf(file, fetched)], { options: { columns: 'tag,id' } });
    expect(Object.entries(rows[1]!)).toEqual([
      ['tag', 'x'],
      ['id', 1],
    ]);
    expect(fetched.reduce((sum, length) => sum + length)).toBeLessThan(file.length / 10);
  });

  test('must exist', async () => {
    await expect(
      read(await writtenByDuckDb(select), { options: { columns: 'tags' } }),
    ).rejects.toMatchObject({ code: 'INVALID_OPTION', hint: 'Did you mean "tag"?' });
  });

  test('take the types of a declared schema', async () => {
    const declared = schemaOf({ id: 'int64', later: 'string?' });
    const { rows } = await read(await writtenByDuckDb(select), { declared });
    expect(rows[1]).toEqual({ id: 1n, later: null });
  });
});

describe('files of one glob', () => {
  test('are matched by column name, and united with a notice', async () => {
    const { rows, notices } = await read([
      await writtenByDuckDb(`select 1 as a, 'x' as b`),
      await writtenByDuckDb(`select true as c, 'y' as b, 2 as a`),
    ]);
    expect(rows).toEqual([
      { a: 1, b: 'x', c: null },
      { a: 2, b: 'y', c: true },
    ]);
    expect(notices).toEqual([expect.stringContaining('"c"')]);
  });

  test.each([
    ['1', '2::bigint', [1n, 2n]],
    ['1', '0.5::double', [1, 0.5]],
    ['9007199254740993', '1e-7::double', ['9007199254740993', '0.0000001']],
    ['1.5', '100.25', ['1.5', '100.25']],
    ['true', `date '2024-03-14'`, ['true', '2024-03-14']],
    [`[{'a': 1}]`, `[{'b': 'x'}]`, [[{ a: 1, b: null }], [{ a: null, b: 'x' }]]],
  ])('widen %s and %s with nothing lost', async (first, second, values) => {
    const files = [
      await writtenByDuckDb(`select ${first} as v`),
      await writtenByDuckDb(`select ${second} as v`),
    ];
    const { rows, schema } = await read(files);
    expect(rows).toEqual(values.map((v) => ({ v })));
    expect((await read(await write(schema, [[rows]]))).rows).toHaveLength(2);
  });
});

describe('a damaged file', () => {
  const rows = numbers(20).map(({ id }) => ({ id, tags: [`t${id % 2}`] }));
  const sound = () => write(schemaOf({ id: 'int32', tags: ['string'] }), [[rows]]);

  test('is an error wherever it is cut', async () => {
    const file = await sound();
    for (let length = 0; length < file.length; length++) {
      await expect(read(file.subarray(0, length))).rejects.toMatchObject({
        code: 'CORRUPT_INPUT',
        message: expect.stringContaining('test.parquet'),
      });
    }
  });

  test('never gives other values when a bit of a page flips', async () => {
    const file = await sound();
    const footerStart = file.length - 8 - file.readUInt32LE(file.length - 8);
    for (let at = 4; at < footerStart; at++) {
      const damaged = Buffer.from(file);
      damaged[at]! ^= 1 << (at % 8);
      const outcome = await read(damaged).catch((error: unknown) => error as HeadraceError);
      if (outcome instanceof Error) expect(outcome.code).toBe('CORRUPT_INPUT');
      else expect(outcome.rows).toEqual(rows);
    }
  });
});

test('text that is not UTF-8 is a reject with its row', async () => {
  const file = await writtenByDuckDb(`select unnest(['a'::blob, '\\xFF'::blob, 'c'::blob]) as v`);
  const rejects: BadRecord[] = [];
  const reject = (record: BadRecord) => void rejects.push(record);
  const { rows } = await read(file, { options: { binaryAsText: true }, reject });
  expect(rows).toEqual([{ v: 'a' }, { v: 'c' }]);
  expect(rejects).toMatchObject([{ code: 'BAD_VALUE', column: 'v', position: 1 }]);
});
