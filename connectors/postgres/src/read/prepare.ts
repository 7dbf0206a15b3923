import { HeadraceError, suggest, type Field, type PrepareContext } from '@headrace/core';
import {
  columnsOfRelation,
  findNamespace,
  findTypedName,
  listTables,
  showName,
  sqlName,
  tableNotFound,
  type Relation,
} from '../catalog/relations.ts';
import { fieldOf, resultTypes } from '../catalog/types.ts';
import { missingPrivilege } from '../connection/errors.ts';
import type { Session } from '../connection/session.ts';
import { legalColumnNames, listNames, namesLike, type TableName } from '../names.ts';
import { quote } from '../sql.ts';
import { hasNewRows, markInput } from './increment.ts';
import { familyOf, hasSystemColumns, sliceByBlock, sliceByValue, type Member } from './parts.ts';
import type { Input, Part, Snapshot, SourcePlan } from './plan.ts';
import { Selection, type Filter } from './selection.ts';

export interface SourceRequest extends Filter {
  /** A query, or the name of a table. */
  readonly what: string | TableName;
  readonly columns: readonly string[] | undefined;
  readonly splitOn: string | undefined;
  readonly cursor: string | undefined;
}

/** A table, view or query with all of its columns. */
interface Readable {
  readonly key: string;
  readonly from: string;
  readonly fields: readonly Field[];
  /** Empty for a query. */
  readonly family: readonly Member[];
}

export function isPattern(what: SourceRequest['what']): boolean {
  return typeof what !== 'string' && what.name.includes('*');
}

/** Works out what to read and how to slice it. Every table that it touches stays locked. */
export async function prepareSource(
  session: Session,
  snapshot: Snapshot,
  request: SourceRequest,
  ctx: PrepareContext,
  watch = false,
): Promise<SourcePlan> {
  const inputs: Input[] = [];
  const parts: Part[] = [];
  for await (const readable of readables(session, request, ctx)) {
    const { key, from, family } = readable;
    const named = (name: string): Field => fieldNamed(name, readable);
    const fields = request.columns?.map(named) ?? readable.fields;
    if (new Set(fields).size < fields.length) {
      throw new HeadraceError('INVALID_OPTION', `A column of ${key} is chosen twice.`);
    }
    const [splitOn, cursor] = [request.splitOn, request.cursor].map((n) => n && named(n).name);
    const input = { key, schema: { fields, table: family[0]?.name }, splitOn, cursor };
    // A mistake in the user's SQL shows here, before anything is staged.
    const trial = new Selection(from, request);
    await session.query(
      `${trial.select(fields.map((f) => quote(f.name)).join(', '))} limit 0`,
      trial.values,
    );

    const isHeap = hasSystemColumns(family);
    // Refreshing a materialised view writes all its rows anew.
    const tables = isHeap && family[0]!.kind !== 'm' ? family.map(({ oid }) => oid) : undefined;
    const marks = cursor
      ? await markInput(session, {
          input: { ...input, cursor },
          from,
          filter: request,
          tables,
          snapshot,
          stored: ctx.cursor,
          watch,
          notice: ctx.notice,
        })
      : { since: undefined, until: undefined };
    // Equal rows are told apart by counting them, so they must be read in one piece.
    const byBlock = isHeap && !splitOn && marks.since?.by !== 'window';
    const slicings = byBlock
      ? sliceByBlock(family)
      : [await sliceByValue(session, from, request, splitOn)];
    const marked = { ...input, ...marks };
    if (!watch || (await hasNewRows(session, new Selection(from, request), marked, snapshot))) {
      for (const slicing of slicings) parts.push({ ...slicing, input: inputs.length });
    }
    inputs.push(marked);
  }
  return { version: 1, snapshot, inputs, parts };
}

async function* readables(
  session: Session,
  { what, ...filter }: SourceRequest,
  ctx: PrepareContext,
): AsyncIterable<Readable> {
  if (typeof what === 'string') {
    yield await describeQuery(session, what, filter, ctx);
    return;
  }
  const relations = isPattern(what)
    ? await listTables(session, await findNamespace(session, what.namespace), what.name)
    : [await findTypedName(session, what)].filter((found) => found !== undefined);
  if (relations.length === 0) throw await tableNotFound(session, what);
  for (const relation of relations) yield await describeRelation(session, relation);
}

async function describeRelation(session: Session, relation: Relation): Promise<Readable> {
  const from = sqlName(relation);
  const { role, mayRead } = await session.one<{ role: string; mayRead: boolean }>(
    `select current_user as role, has_any_column_privilege($1::oid, 'SELECT') as "mayRead"`,
    [relation.oid],
  );
  if (!mayRead) throw missingPrivilege(role, 'SELECT', from);
  // Planning locks the table and its descendants, even those on which LOCK would be denied.
  await session.query(`select from ${from} limit 0`);
  const family = await familyOf(session, relation);
  // A foreign table does not enforce NOT NULL, and a child of a plain table may have dropped it.
  const isEnforced =
    family.every(({ kind }) => kind !== 'f') && (relation.kind === 'p' || family.length === 1);
  const columns = await columnsOfRelation(session, relation.oid);
  const fields = columns.map(({ name, type, notNull }) =>
    fieldOf(name, type, !(notNull && isEnforced)),
  );
  return { key: showName(relation), from, fields, family };
}

async function describeQuery(
  session: Session,
  query: string,
  filter: Filter,
  ctx: PrepareContext,
): Promise<Readable> {
  const inner = `(${query.replace(/;\s*(--[^\n']*\s*)*$/, '')}\n) as q`;
  const rows = new Selection(inner, filter);
  const columns = await session.resultColumns(`${rows.select('*')} limit 0`, rows.values);
  const names = legalColumnNames(columns.map(({ name }) => name));
  columns.forEach(({ name }, i) => {
    if (name !== names[i])
      ctx.notice(`Column ${i + 1} of the query, "${name}", is read as "${names[i]!}".`);
  });
  const types = await resultTypes(session, columns);
  return {
    key: 'the query',
    from: `${inner}(${names.map(quote).join(', ')})`,
    fields: names.map((name, i) => fieldOf(name, types[i]!, true)),
    family: [],
  };
}

function fieldNamed(name: string, { key, fields }: Readable): Field {
  const names = fields.map((field) => field.name);
  const [match, rival] = namesLike(name, names);
  if (match !== undefined && rival === undefined) return fields[names.indexOf(match)]!;
  throw new HeadraceError('INVALID_OPTION', `There is no column "${name}" in ${key}.`, {
    hint: suggest(name, names) ?? `It has ${listNames(names)}.`,
  });
}
