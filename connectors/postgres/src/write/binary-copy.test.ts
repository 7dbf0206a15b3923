import { dateOf, formatValue, type ScalarType } from '@headrace/core';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { resultTypes } from '../catalog/types.ts';
import { parseAddress } from '../connection/address.ts';
import { withSession } from '../connection/pool.ts';
import { contextFor, useDatabase } from '../database.fixture.ts';
import { binaryEncoder, encodeBinary } from './binary-copy.ts';
import { copyRowsOf } from './copy-rows.ts';
import { withPostgresYear } from './fit.ts';
import type { Layout } from './layout.ts';

const db = useDatabase();

const digits = (maxLength: number) => fc.stringMatching(new RegExp(`^[0-9]{1,${maxLength}}$`));
const fraction = (maxLength: number) =>
  fc.oneof(
    fc.constant(''),
    digits(maxLength).map((d) => `.${d}`),
  );
const joined = (...parts: fc.Arbitrary<string>[]) =>
  fc.tuple(...parts).map((texts) => texts.join(''));
const decimal = (length: number) =>
  joined(
    fc.constantFrom('', '-'),
    digits(length).map((d) => String(BigInt(d))),
    fraction(length),
  );
const int64 = fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n).map(String);
const date = fc.integer({ min: -719_528, max: 2_932_896 }).map(dateOf);
const clock = fc.nat(86_399).map((s) => new Date(s * 1000).toISOString().slice(11, 19));
const time = joined(clock, fraction(6));
const datetime = joined(date, fc.constant('T'), time);
const text = fc.string({ unit: 'binary' }).filter((s) => !s.includes('\0'));

const PAIRS: [from: ScalarType, to: string, fc.Arbitrary<string>, declined: string[]][] = [
  ['boolean', 'bool', fc.boolean().map(String), []],
  ['int64', 'int2', fc.integer({ min: -32_768, max: 32_767 }).map(String), ['32768', '-32769']],
  ['int64', 'int4', fc.integer().map(String), ['2147483648', '-9223372036854775808']],
  ['int64', 'int8', fc.oneof(int64, fc.integer().map(String)), []],
  ['int64', 'numeric', int64, []],
  ['decimal', 'numeric', decimal(30), ['NaN', '-Infinity']],
  ['decimal', 'float8', decimal(7), ['9007199254740993', '0.1234567890123456']],
  [
    'float64',
    'float8',
    fc.oneof(
      decimal(12),
      fc.double().map((n) => formatValue(n, 'float64')),
    ),
    ['1e999', '1e-999'],
  ],
  [
    'string',
    'text',
    fc.oneof(
      text,
      text.map((one) => one.repeat(30)),
    ),
    [],
  ],
  ['string', 'jsonb', fc.json().filter((json) => !json.includes('\\u')), []],
  [
    'string',
    'uuid',
    fc.uuid(),
    ['a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a1g', 'a0eebc99', 'é'.repeat(18)],
  ],
  ['string', 'bytea', fc.uint8Array().map((bytes) => formatValue(bytes, 'bytes')), []],
  ['date', 'date', date, ['infinity', '-000001-01-01']],
  [
    'time',
    'time',
    fc.oneof(time, fc.constant('24:00:00'), joined(clock, fc.constant('.123456000'))),
    ['00:00:00.0000001'],
  ],
  ['datetime', 'timestamp', datetime, ['-infinity', '2024-01-01T00:00:00.123456789']],
  ['timestamp', 'timestamptz', joined(datetime, fc.constant('Z')), ['+010000-01-01T00:00:00Z']],
];

test.each(PAIRS)(
  '%s in binary is the %s that the server makes of its text',
  async (from, to, texts, declined) => {
    await withSession(parseAddress(db.url).address, contextFor().signal, async (session) => {
      const [type] = await resultTypes(
        session,
        await session.resultColumns(`select null::${to}`, []),
      );
      const encoders = [
        binaryEncoder(to === 'bytea' ? 'bytes' : from, type!)!,
        binaryEncoder('string', { ...type!, base: 'text' })!,
      ];
      const encode = (...columns: (string | null)[][]) => {
        const fields = columns.map(() => ({ name: '', type: 'string' as const, nullable: true }));
        const batch = {
          schema: { fields },
          length: columns[0]!.length,
          columns: columns.map((values) => ({ kind: 'values' as const, values })),
        };
        const layout = { columns: fields.map((_, field) => ({ field })) } as unknown as Layout;
        return encodeBinary([copyRowsOf(batch, layout, [])], encoders);
      };
      const sample = fc.sample(fc.option(texts), { seed: 5, numRuns: 1500 });
      const plain = /^(date|timestamp)/.test(to)
        ? sample.map((one) => one && withPostgresYear(one))
        : sample;
      await session.run(`create table t (fast ${to}, plain text)`);
      await session.copyIn('copy t from stdin (format binary)', [encode(sample, plain)!]);
      expect(await session.one('select count(*)::int from t')).toEqual({ count: sample.length });
      expect(
        await session.query(`select * from t where fast::text is distinct from plain::${to}::text`),
      ).toEqual([]);
      expect(declined.filter((one) => encode([one], [one]) !== undefined)).toEqual([]);
    });
  },
);
