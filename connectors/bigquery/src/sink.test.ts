import { columnsOf, schemaOf, type Row } from '@headrace/core';
import { run } from '@headrace/engine';
import { pipeline } from '@headrace/pipeline';
import { fromScript } from '@headrace/testkit';
import { describe, expect, it } from 'vitest';
import { METHODS, Place, staged, useCloud, write, Writing } from './cloud.fixture.ts';
import { EVERY_COLUMN, EVERY_VALUE } from './every-type.fixture.ts';
import { fieldOf } from './types/columns.ts';

const cloud = useCloud();
const schema = schemaOf({ id: 'int64?', city: 'string?' });
const fields = [
  { name: 'id', type: 'INTEGER' },
  { name: 'city', type: 'STRING' },
];
const row = (id: number | null, city: string | null): Row => ({
  id: id === null ? id : BigInt(id),
  city,
});
const DAY = 86_400_000;

describe.each(METHODS)('by %s', (method) => {
  it('a new table gets every type and value exactly', async () => {
    const place = new Place();
    await write(place.sink(method), { fields: EVERY_COLUMN.map(fieldOf) }, EVERY_VALUE);
    expect(place.definition()!.schema!.fields).toEqual(EVERY_COLUMN);
    expect(place.rows()).toEqual(EVERY_VALUE);
    expect(place.staging()).toEqual([]);
  });

  it('epochs are appended one by one, and an interval past the quotas is refused', async () => {
    const place = new Place();
    const script = fromScript([{ add: [row(1, 'a')] }, { add: [row(2, 'b')] }]);
    const sink = place.sink(method, { mode: 'append', schema: { id: 'int64', city: 'string' } });
    const copy = (to) => pipeline((p) => void p.read(script).write(to));
    await expect(run(copy(sink), { commitInterval: 1 })).rejects.toThrow('daily quotas');
    expect((await run(copy({ ...sink, minCommitInterval: 0 }))).epochs).toBe(2);
    expect([place.rows(), place.staging()]).toEqual([[row(1, 'a'), row(2, 'b')], []]);
  });

  it('create refuses a table that exists, or that appears before the commit', async () => {
    const place = new Place();
    const writing = await staged(place.sink(method), schema, [row(1, 'new')]);
    place.create('t', { schema: { fields } });
    await expect(writing.commit()).rejects.toMatchObject({ code: 'DESTINATION_EXISTS' });
    await expect(write(place.sink(method), schema)).rejects.toMatchObject({
      code: 'DESTINATION_EXISTS',
    });
    expect(place.rows()).toEqual([]);
  });

  it('an upsert keeps the last row of a key in source order, and refuses a null key', async () => {
    const tableConstraints = { primaryKey: { columns: ['id'] } };
    const table = {
      schema: { fields: [...fields, { name: 'note', type: 'STRING' }] },
      tableConstraints,
    };
    const place = new Place().create('t', table, [{ ...row(1, 'old'), note: 'kept' }]);
    const bundles = [
      [row(2, 'a'), row(1, 'b'), row(1, 'c')],
      [row(2, 'd'), row(null, 'e')],
    ];
    const { rejects } = await write(place.sink(method, { mode: 'upsert' }), schema, ...bundles);
    expect(place.rows()).toEqual([
      { ...row(1, 'c'), note: 'kept' },
      { ...row(2, 'd'), note: null },
    ]);
    expect(rejects).toMatchObject([{ column: 'id', element: row(null, 'e') }]);
  });

  it('a new table is partitioned and clustered, with names made legal', async () => {
    const place = new Place();
    const spec = { 'Order Date': 'date', Größe: 'string', order_date: 'string' } as const;
    const sink = place.sink(method, { partitionBy: 'Order Date:month', clusterBy: ['Größe'] });
    const given = { 'Order Date': '2024-03-14', Größe: 'L', order_date: 'x' };
    const { ctx } = await write(sink, schemaOf(spec), [given]);
    expect(place.rows()).toEqual([{ Order_Date_2: '2024-03-14', Gro_e: 'L', order_date: 'x' }]);
    expect(place.definition()).toMatchObject({
      timePartitioning: { type: 'MONTH', field: 'Order_Date_2' },
      clustering: { fields: ['Gro_e'] },
    });
    expect(place.definition()).not.toHaveProperty('expirationTime');
    expect(ctx.notices).toContain('Column "Order Date" is named "Order_Date_2" in BigQuery.');
  });

  it("an existing table's names and types are kept, and misfits are rejected", async () => {
    const columns = [
      { name: 'ID', type: 'STRING', mode: 'REQUIRED' },
      { name: 'unit price', type: 'NUMERIC', precision: '4', scale: '2' },
      {
        name: 'at',
        type: 'RECORD',
        fields: [
          { name: 'x', type: 'FLOAT' },
          { name: 'y', type: 'DATE' },
        ],
      },
    ] as const;
    const place = new Place().create('t', { schema: { fields: columns } });
    const spec = { at: { y: 'string' }, 'unit price': 'float64', id: 'int64?' } as const;
    const good = { id: 7n, 'unit price': 1.5, at: { y: '2024-03-14' } };
    const rows = [
      good,
      { ...good, id: null },
      { ...good, 'unit price': 1.555 },
      { ...good, at: { y: 'x' } },
    ];
    const { rejects } = await write(place.sink(method, { mode: 'append' }), schemaOf(spec), rows);
    expect(place.rows()).toEqual([
      { ID: '7', 'unit price': '1.5', at: { x: null, y: '2024-03-14' } },
    ]);
    expect(rejects.map(({ column }) => column)).toEqual(['id', 'unit price', 'at']);
  });

  it('a column that the rows lack gets its default, and a null stays null', async () => {
    const filled = (name: string) => ({ name, type: 'STRING', defaultValueExpression: "'none'" });
    const columns = [fields[0]!, filled('city'), filled('note')];
    const place = new Place().create('t', { schema: { fields: columns } });
    await write(place.sink(method, { mode: 'append' }), schema, [row(1, null)]);
    expect(place.rows()).toEqual([{ ...row(1, null), note: 'none' }]);
  });

  it('rows name their tables, and a row that names none is rejected', async () => {
    const place = new Place();
    const cities = Array.from({ length: 12 }, (_, i) => row(i, `c${i}`));
    const rows = [...cities, row(20, null), row(21, 'a`b'), row(22, '../x')];
    const writing = await staged(place.sink(method, {}, 'in_{city}'), schema, rows);
    await writing.commit();
    cloud.bigQuery.inject({ kind: 'empty-page' });
    await writing.cleanup();
    expect(cities.flatMap(({ city }) => place.rows(`in_${city}`))).toEqual(cities);
    expect([place.tables().length, writing.rejects.length, place.staging()]).toEqual([12, 3, []]);
  });

  it('{table} gives each table of the input its own, an empty one too', async () => {
    const place = new Place();
    const tables = [
      { ...schemaOf({ n: 'int32' }), table: 'empty' },
      { ...schema, table: 'orders' },
    ];
    const batch = columnsOf([row(1, 'a')], tables[1]!, () => undefined);
    await write(place.sink(method, {}, 'raw_{table}'), tables, batch);
    expect([place.tables(), place.rows('raw_orders')]).toEqual([
      ['raw_empty', 'raw_orders'],
      [row(1, 'a')],
    ]);
  });

  it('a job whose reply was lost is adopted on the 409, and not run again', async () => {
    const place = new Place().create('t', { schema: { fields } });
    const writing = await staged(place.sink(method, { mode: 'append' }), schema, [row(1, 'a')]);
    const before = cloud.bigQuery.jobs.length;
    cloud.bigQuery.requests.length = 0;
    cloud.bigQuery.inject({ kind: 'lost-reply', on: 'jobs.insert' });
    await writing.commit();
    expect(cloud.bigQuery.requests.filter((name) => name === 'jobs.insert')).toHaveLength(2);
    expect([cloud.bigQuery.jobs.length - before, place.rows()]).toEqual([1, [row(1, 'a')]]);
  });

  it('a job that met the rate limit is followed by the next id, and by no other', async () => {
    const place = new Place().create('t', { schema: { fields } });
    const before = cloud.bigQuery.jobs.length;
    cloud.bigQuery.inject({ kind: 429, on: 'jobs.run' });
    cloud.bigQuery.inject({ kind: 503, on: 'jobs.get', after: 3 });
    await (await write(place.sink(method, { mode: 'append' }), schema, [row(1, 'a')])).commit();
    const jobs = cloud.bigQuery.jobs.slice(before);
    expect(
      jobs.map((job) => [job.jobReference.jobId.slice(-10), job.status.errorResult?.reason]),
    ).toEqual([
      ['_publish_0', 'rateLimitExceeded'],
      ['_publish_1', undefined],
    ]);
    expect(place.rows()).toEqual([row(1, 'a')]);
  });

  it('a table that changed its columns since staging has the rows staged again', async () => {
    const place = new Place();
    const writing = await staged(place.sink(method, { mode: 'append' }), schema, [row(1, 'a')]);
    place.create('t', { schema: { fields: fields.map(({ name }) => ({ name, type: 'STRING' })) } });
    await expect(writing.commit()).rejects.toMatchObject({ code: 'STAGING_LOST' });
  });

  it('staging that is lost after some tables were written is not redone', async () => {
    const place = new Place();
    const writing = await staged(place.sink(method, { mode: 'append' }, '{city}'), schema, [
      row(1, 'a'),
      row(2, 'b'),
    ]);
    cloud.bigQuery.inject({ kind: 400, on: 'jobs.run' });
    await expect(writing.commit()).rejects.toMatchObject({ code: 'BIGQUERY_ERROR' });
    await writing.cleanup();
    await expect(writing.commit()).rejects.toMatchObject({ code: 'PARTLY_COMMITTED' });
  });
});

describe('a write stream', () => {
  const appends = (): number =>
    cloud.bigQuery.requests.filter((name) => name === 'AppendRows').length;

  it.each([
    { kind: 'lost-reply', on: 'AppendRows' },
    { kind: 429, on: 'AppendRows' },
    { kind: 404, on: 'CreateWriteStream' },
    { kind: 'lost-reply', on: 'FinalizeWriteStream' },
    { kind: 'lost-reply', on: 'BatchCommitWriteStreams' },
    { kind: 'lost-reply', on: 'tables.insert', after: 1 },
  ] as const)('goes on at the same offset after %o', async (fault) => {
    const place = new Place();
    cloud.bigQuery.inject(fault);
    await write(place.sink('stream'), schema, [row(1, 'a'), row(2, 'b')]);
    expect(place.rows()).toEqual([row(1, 'a'), row(2, 'b')]);
  });

  it('keeps each request under the limit, and rejects a row that no request could carry', async () => {
    const place = new Place();
    const before = appends();
    const rows = [1.9e6, 8.5e6, 10e6].map((size, id) => row(id, 'x'.repeat(size)));
    const { rejects } = await write(place.sink('stream'), schema, rows);
    expect([place.rows().map(({ id }) => id), appends() - before]).toEqual([[0n, 1n], 2]);
    expect(rejects.map(({ reason }) => reason)).toEqual([expect.stringContaining('carries 9 MB')]);
  });

  it('is of no use after a day, and its staging table expires in a week', async () => {
    const place = new Place();
    const writing = await staged(place.sink('stream'), schema, [row(1, 'a')]);
    cloud.bigQuery.advance(2 * DAY);
    await expect(writing.commit()).rejects.toMatchObject({ code: 'STAGING_LOST' });
    expect(place.staging()).toHaveLength(1);
    cloud.bigQuery.advance(6 * DAY);
    expect(place.tables()).toEqual([]);
    cloud.bigQuery.advance(-8 * DAY);
  });
});

describe('a shape that only BigQuery can judge', () => {
  const shapes = { fields: [fieldOf({ name: 'at', type: 'GEOGRAPHY' })] };
  const rows = ['POINT(1 2)', 'POINT(1 91)', 'POINT(3 4)'].map((at) => ({ at }));

  it('is rejected from a stream, and the rest arrive', async () => {
    const place = new Place();
    const { rejects } = await write(place.sink('stream'), shapes, rows);
    expect(place.rows()).toEqual([rows[0], rows[2]]);
    expect(rejects).toMatchObject([{ code: 'ROW_REFUSED', element: rows[1] }]);
  });

  it('fails a load, by name, and leaves no table', async () => {
    const place = new Place();
    await expect(write(place.sink('load'), shapes, rows)).rejects.toThrow('POINT(1 91)');
    expect(place.tables()).toEqual([]);
  });
});

describe('before any row is read', () => {
  it.each([
    [{ mode: 'upsert' }, 'u', 'An upsert needs a key'],
    [{ mode: 'upsert', key: ['cty'] }, 'u', 'no column "cty"'],
    [{ partitionBy: 'city' }, 'u_{id}', 'is STRING, which cannot serve to partition by day'],
    [{}, 'u_{town}', 'no {town}'],
    [{ mode: 'append' }, 'narrow', 'has no column "city"'],
    [{ mode: 'append' }, 'wide', 'requires "more"'],
    [{ mode: 'append' }, 'view', 'its type is view'],
    [{ mode: 'replace' }, 'filtered', 'requires a partition filter'],
    [{ stagingDataset: 'abroad' }, 'u', 'is in US'],
    [{ stagingBucket: 'gs://no-such-bucket' }, 'u', 'no-such-bucket'],
  ] as const)('%o into %s is refused', async (options, table, message) => {
    const place = new Place()
      .create('narrow', { schema: { fields: fields.slice(0, 1) } })
      .create('wide', {
        schema: { fields: [...fields, { name: 'more', type: 'DATE', mode: 'REQUIRED' }] },
      })
      .create('view', { schema: { fields }, view: { query: '…' } })
      .create('filtered', { schema: { fields }, requirePartitionFilter: true });
    cloud.bigQuery.createDataset('acme.abroad', 'US');
    await expect(new Writing(place.sink('load', options, table)).prepare(schema)).rejects.toThrow(
      message,
    );
  });

  it('the sink says how often its quotas let it commit', () => {
    const [stream, load] = METHODS.map((method) => new Place().sink(method).minCommitInterval!);
    expect(86_400 / load!).toBeLessThan(1500);
    expect((3600 / stream!) * 16).toBeLessThan(10_000);
  });
});

it('a table is not replaced twice in one run', async () => {
  const place = new Place();
  const twice = pipeline((p) => {
    for (const id of [1, 2])
      p.create([row(id, null)]).write(place.sink(METHODS[0], { mode: 'replace' }));
  });
  await expect(run(twice)).rejects.toThrow('is written twice');
});
