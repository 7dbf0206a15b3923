import type { ColumnBatch, Field, FormatReader, Schema } from '@headrace/core';
import type { ReadSettings } from '../options.ts';
import type { ParquetPlan } from './plan.ts';
import { uniteFields } from './unite.ts';

/** With a `declared` schema, only its columns are read, and values must fit its types. */
export function parquetReader<T>(
  given: ReadSettings,
  declared?: Schema,
): FormatReader<T, ParquetPlan> {
  const settings = { ...given, columns: declared?.fields.map(({ name }) => name) ?? given.columns };
  return {
    name: 'parquet',
    settings: { ...settings, declared },
    async prepare(files, _ctx, earlier) {
      const { planFor } = await import('./plan.ts');
      if (!declared) return planFor(files, settings, earlier?.fields);
      const required = declared.fields.filter(({ nullable }) => !nullable).map(({ name }) => name);
      const plan = await planFor(files, { ...settings, columns: required });
      return { ...plan, fields: declared.fields, provisional: false };
    },
    describe: ({ fields, provisional, details }) => ({ schema: { fields }, provisional, details }),
    revise: (plan, findings) => ({
      ...plan,
      fields: (findings as Field[][]).reduce<readonly Field[]>(uniteFields, plan.fields),
    }),
    async *read(file, tracker, ctx) {
      const { readRange } = await import('./read-range.ts');
      yield* readRange(file, tracker, ctx, { settings, declared }) as AsyncIterable<ColumnBatch<T>>;
    },
    // A row's number stands in for its line.
    locate: async ({ name }, rows) => rows.map((row) => ({ location: name, line: row + 1 })),
  };
}
