import type { OptionsOf, OptionsSpec, SchemaSpec } from '@headrace/core';

export interface FromPostgresOptions<S extends SchemaSpec = SchemaSpec> {
  /** A table or view: `orders`, `sales.orders`, or many at once, as in `public.*`. */
  readonly table?: string;
  /** A SELECT, in place of `table`. */
  readonly query?: string;
  readonly columns?: readonly string[];
  /** An SQL condition on the rows. */
  readonly where?: string;
  /** The values of `$1`, `$2`… in `query` and `where`. They are bound, never spliced in. */
  readonly params?: readonly unknown[];
  /** A column on whose values a view or query is split among workers. */
  readonly splitOn?: string;
  /** A column that rises as rows arrive. Each run then reads only what is new. */
  readonly cursor?: string;
  /** With `cursor`: goes on reading new rows as they are committed. */
  readonly watch?: boolean;
  /** The columns to read and their types, which become the type of the rows. */
  readonly schema?: S;
}

export interface ToPostgresOptions {
  /** `orders` or `sales.orders`. `{table}` and `{column}` give a table for each value. */
  readonly table?: string;
  /** The default, `create`, refuses a table that exists. The others make one that does not. */
  readonly mode?: 'create' | 'append' | 'replace' | 'upsert';
  /** The columns that identify a row in an upsert. By default, the table's primary key. */
  readonly key?: readonly string[];
  /** Adds columns that an existing table lacks, in place of refusing them. */
  readonly addColumns?: boolean;
  /** The Postgres schema for staging tables and the ledger. By default, that of the table. */
  readonly stagingSchema?: string;
  /** The columns of the rows, if the pipeline does not know them. */
  readonly schema?: SchemaSpec;
}

export const READ_OPTIONS = {
  table: optional('string', 'The table: name, schema.name, or many as schema.*'),
  query: optional('string', 'A SELECT to read in place of a table'),
  columns: optional('list', 'The columns to read'),
  where: optional('string', 'An SQL condition that rows must meet'),
  params: optional('list', 'The values of $1, $2… in the query and the condition'),
  splitOn: optional('string', 'The column on which a view or query is split among workers'),
  cursor: optional('string', 'A rising column: read only what is new since the last run'),
  watch: optional(
    'boolean',
    'Keep running, and read new files, or with --cursor new rows, as they arrive.',
  ),
} as const satisfies OptionsSpec;

export const WRITE_OPTIONS = {
  table: optional('string', 'The table: name or schema.name; it may hold {table} or {column}'),
  mode: {
    type: 'string',
    choices: ['create', 'append', 'replace', 'upsert'],
    default: 'create',
    description: 'What to do if the destination exists',
  },
  key: optional('list', 'The columns that identify a row in an upsert'),
  addColumns: {
    type: 'boolean',
    default: false,
    description: 'Add columns that an existing table lacks',
  },
  stagingSchema: optional('string', 'The Postgres schema for staging tables and the ledger'),
} as const satisfies OptionsSpec;

export type WriteOptions = OptionsOf<typeof WRITE_OPTIONS>;

function optional<const Type>(
  type: Type,
  description: string,
): { type: Type; description: string; optional: true } {
  return { type, description, optional: true };
}
