import { hash } from 'node:crypto';
import { HeadraceError } from '@headrace/core';
import type { Session } from '../connection/session.ts';
import { quote } from '../sql.ts';
import type { Input, Mark, Snapshot, SourcePlan, TransactionMark, WindowMark } from './plan.ts';
import { Selection, type Filter } from './selection.ts';

/** How many of the newest rows of a view or query are remembered. */
const WINDOW_ROWS = 1000;
/** Rows hold 32 bits of a transaction id, and those compare only within half of their range. */
const MAX_TRANSACTIONS_BETWEEN_RUNS = 2n ** 30n;

/** What the engine stores between runs. */
interface StoredCursor {
  readonly version: 1;
  readonly marks: readonly (Pick<Input, 'key' | 'basis'> & {
    readonly column: string;
    readonly mark: Mark;
  })[];
}

/** An input, as far as it is known before its marks are. */
export type Tracked = Pick<Input, 'key' | 'schema' | 'splitOn'> & { readonly cursor: string };

export interface MarkRequest {
  readonly input: Tracked;
  readonly from: string;
  readonly filter: Filter;
  /** The oids of the table and its descendants, if their rows show which transaction wrote them. */
  readonly tables: readonly number[] | undefined;
  readonly snapshot: Snapshot;
  readonly stored: unknown;
  /** True if `stored` may come from other settings, which must then be refused. */
  readonly watch: boolean;
  readonly notice: (message: string) => void;
}

export function storedCursorOf({ inputs }: SourcePlan): StoredCursor {
  return {
    version: 1,
    marks: inputs.map(({ key, basis, cursor, until }) => ({
      key,
      basis,
      column: cursor!,
      mark: until!,
    })),
  };
}

/** Marks where this run will stop, and checks that it can start where the last one stopped. */
export async function markInput(
  session: Session,
  request: MarkRequest,
): Promise<Pick<Input, 'since' | 'until' | 'basis'>> {
  const { input, tables, from, filter } = request;
  const last = await nthHighest(session, new Selection(from, filter), input.cursor, 1);
  const until =
    tables === undefined
      ? await markWindow(session, request, last)
      : await markTransactions(session, request, last);
  const basis = basisOf(request);
  const since = storedMark(request, basis);
  const doubt = since && (await doubtAbout(session, request, since, until));
  if (!doubt) return { since, until, basis };
  request.notice(`All of ${input.key} is read again, as ${doubt}. Only an upsert repeats no row.`);
  return { since: undefined, until, basis };
}

/** Rows that one selection passed over may belong to another, and fingerprints are of columns. */
function basisOf({ input, from, filter, tables }: MarkRequest): string {
  const basis = [from, filter.where, filter.params, tables === undefined && fingerprint(input)];
  return hash('sha256', JSON.stringify(basis)).slice(0, 16);
}

function storedMark({ stored, input, watch }: MarkRequest, basis: string): Mark | undefined {
  if (stored === undefined || stored === null) return undefined;
  if ((stored as { version?: unknown }).version !== 1) {
    throw new HeadraceError(
      'STATE_TOO_NEW',
      'The stored Postgres cursor is of an unknown version.',
      {
        hint: 'Use the version of Headrace that wrote it, or a later one.',
      },
    );
  }
  const { marks } = stored as StoredCursor;
  const found = marks.find(({ key }) => key === input.key);
  const isOtherColumn = found?.column !== input.cursor;
  if (!found || !watch) return isOtherColumn ? undefined : found.mark;
  if (!isOtherColumn && (found.basis ?? basis) === basis) return found.mark;
  const [how, fix] = isOtherColumn
    ? [
        `by the column "${found.column}", not "${input.cursor}"`,
        `Use --cursor ${found.column} again`,
      ]
    : ['with another query, condition or set of columns', 'Put that back as it was'];
  throw new HeadraceError('BAD_CURSOR', `So far, ${input.key} has been read ${how}.`, {
    hint: `${fix}. To read everything afresh, give another --state-dir.`,
  });
}

async function doubtAbout(
  session: Session,
  { input, from, filter }: MarkRequest,
  since: Mark,
  until: Mark,
): Promise<string | undefined> {
  if (since.by === 'window' && until.by === 'window') {
    const below = await countBelow(session, new Selection(from, filter), input.cursor, since.floor);
    return below > since.below ? `rows have appeared far behind its cursor` : undefined;
  }
  if (since.by === 'window' || until.by === 'window' || since.identity !== until.identity) {
    return 'it is not the table that the last run read';
  }
  const passed = BigInt(until.xmin) - BigInt(since.xmin);
  if (passed < 0n) return 'the database has been put back to an earlier state';
  return passed > MAX_TRANSACTIONS_BETWEEN_RUNS ? 'the last run was too long ago' : undefined;
}

/**
 * A snapshot lists the transactions that are open, but not their subtransactions, whose ids rows
 * bear too. So the mark goes by what was seen: the ids on visible rows, from the oldest open one up.
 */
async function markTransactions(
  session: Session,
  { from, filter, tables = [], snapshot }: MarkRequest,
  last: string | null,
): Promise<TransactionMark> {
  const [xmin, xmax] = snapshot.transactions.split(':') as [string, string];
  const rows = new Selection(from, filter);
  const recent = xmin === xmax ? 'false' : writtenSince(rows, xmin, snapshot);
  const { seen, database } = await session.one<{ seen: string; database: string }>(
    `select array(${rows.select('distinct xmin::text', recent)})::text as seen,
       (select oid::text from pg_database where datname = current_database()) as database`,
    rows.values,
  );
  const [identity, members] = [`${database}/${tables[0]!}`, `{${tables.join(',')}}`];
  return { by: 'transaction', last, identity, members, xmin, seen };
}

function writtenSince(rows: Selection, xmin: string, { transactions }: Snapshot): string {
  const ageOf = (id: string): string => `(select age(xid(${rows.bind(id)}::xid8)))`;
  return `age(xmin) <= ${ageOf(xmin)} and age(xmin) > ${ageOf(transactions.split(':')[1]!)}`;
}

async function markWindow(
  session: Session,
  { input, from, filter }: MarkRequest,
  last: string | null,
): Promise<WindowMark> {
  const floor = await nthHighest(session, new Selection(from, filter), input.cursor, WINDOW_ROWS);
  const below = await countBelow(session, new Selection(from, filter), input.cursor, floor);
  const rows = new Selection(from, filter);
  const window = rows.select(fingerprint(input), inWindow(rows, input, { floor, last }));
  const { seen } = await session.one<{ seen: string }>(
    `select array(${window})::text as seen`,
    rows.values,
  );
  return { by: 'window', last, floor, below, seen };
}

/** Equal rows are numbered, so that each has a fingerprint of its own. */
function fingerprint({ schema, cursor, splitOn }: Tracked): string {
  const names = [...schema.fields.map(({ name }) => name), cursor, splitOn ?? cursor];
  const row = `row(${[...new Set(names)].map(quote).join(', ')})::text collate "C"`;
  return `hashtextextended(${row}, row_number() over (partition by ${row}))`;
}

function inWindow(
  rows: Selection,
  { cursor }: Tracked,
  { floor, last }: Pick<WindowMark, 'floor' | 'last'>,
): string {
  const column = quote(cursor);
  const above = floor === null ? '' : `and ${column} >= ${rows.bind(floor)}`;
  return `${column} is null or (${column} <= ${rows.bind(last)} ${above})`;
}

async function nthHighest(
  session: Session,
  rows: Selection,
  name: string,
  n: number,
): Promise<string | null> {
  const sorted = `${rows.select(quote(name), `${quote(name)} is not null`)} order by 1 desc`;
  const sql = `select (${sorted} offset ${n - 1} limit 1)::text as value`;
  return (await session.one<{ value: string | null }>(sql, rows.values)).value;
}

async function countBelow(
  session: Session,
  rows: Selection,
  name: string,
  floor: string | null,
): Promise<number> {
  if (floor === null) return 0;
  const sql = rows.select('count(*)::float8', `${quote(name)} < ${rows.bind(floor)}`);
  return (await session.one<{ count: number }>(sql, rows.values)).count;
}

/** A query for `columns` of those of `rows` that the last run did not read. */
export function selectNew(
  rows: Selection,
  columns: string,
  input: Input,
  snapshot: Snapshot,
): string {
  const { since, cursor } = input;
  if (since === undefined || cursor === undefined) return rows.select(columns);
  const ahead = `${quote(cursor)} ${since.last === null ? 'is not null' : `> ${rows.bind(since.last)}`}`;
  const seen = `${rows.bind(since.seen)}::int8[]`;
  if (since.by === 'transaction') {
    const unseen = `${writtenSince(rows, since.xmin, snapshot)} and xmin::text::int8 <> all (${seen})`;
    // A table that is attached brings rows that were written long before.
    const attached = `tableoid <> all (${rows.bind(since.members)}::oid[])`;
    return rows.select(columns, `${ahead} or (${unseen}) or ${attached}`);
  }
  const tracked = { ...input, cursor };
  const names = input.schema.fields.map(({ name }) => quote(name)).join(', ');
  const window = rows.select(`${fingerprint(tracked)}, ${names}`, inWindow(rows, tracked, since));
  return `select ${columns} from (${window}) remembered(_headrace_print)
    where _headrace_print <> all (${seen}) union all ${rows.select(columns, ahead)}`;
}

/** False if reading the input would give no row. */
export async function hasNewRows(
  session: Session,
  rows: Selection,
  input: Input,
  snapshot: Snapshot,
): Promise<boolean> {
  // A new highest value spares the scan, which for a table is of all its rows.
  if (input.since && input.since.last !== input.until?.last) return true;
  const sql = `select exists (${selectNew(rows, '1', input, snapshot)}) as found`;
  return (await session.one<{ found: boolean }>(sql, rows.values)).found;
}
