import { HeadraceError, suggest } from '@headrace/core';
import { locationOf, quoteName, quoteTable, resourceOf, type TableRef } from '../address.ts';
import { OWN_PREFIX, type TableField } from '../api/resources.ts';
import type { Rest } from '../api/rest.ts';
import { StorageApi } from '../api/storage.ts';
import { fieldOf } from '../types/columns.ts';
import { withNearestTable } from './missing-table.ts';
import { runQuery, type QueryRequest } from './query.ts';

export interface ReadRequest extends QueryRequest {
  readonly from: TableRef | string;
  readonly columns: readonly string[] | undefined;
  readonly where: string | undefined;
}

/** A read session: a snapshot of one table, cut into streams. It is the source's plan. */
export interface Session {
  readonly version: 1;
  readonly columns: readonly TableField[];
  /** The schema of the rows on the wire, as JSON. */
  readonly avroSchema: string;
  readonly streams: readonly string[];
  readonly bytes: number;
  readonly rows: number;
  /** In milliseconds since 1970. */
  readonly expires: number;
  /** A table that was made for a query's result, and goes when it has been read. */
  readonly temporary: TableRef | undefined;
}

interface SessionReply {
  readonly avroSchema?: { readonly schema: string };
  readonly streams: readonly { readonly name: string }[];
  readonly estimatedTotalBytesScanned: string;
  readonly estimatedRowCount: string;
  readonly expireTime: { readonly seconds: string } | null;
}

/** The kinds of table that the Storage Read API serves. The others are read by a query. */
const STORED = new Set(['TABLE', 'SNAPSHOT']);

export async function openSession(rest: Rest, request: ReadRequest): Promise<Session> {
  const { from, columns, where } = request;
  if (typeof from !== 'string') {
    const { type = 'TABLE', schema } = await rest.getTable(from).catch(async (error: unknown) => {
      throw await withNearestTable(rest, from, error);
    });
    const selected = select(schema?.fields ?? [], columns, locationOf(from));
    // A session's filter is text alone, so values are bound by a query.
    if (STORED.has(type) && request.parameters.length === 0) {
      return createSession(rest, from, selected, { where, narrowed: columns !== undefined });
    }
  }
  const sql = sqlOf(request);
  const result = await runQuery(rest, sql, request);
  const temporary = result.tableId.startsWith(OWN_PREFIX) ? result : undefined;
  try {
    const fields = (await rest.getTable(result)).schema?.fields;
    if (!fields?.length) {
      throw new HeadraceError(
        'BIGQUERY_ERROR',
        `The query left no result in ${locationOf(result)}.`,
      );
    }
    const selected = select(fields, columns, 'The query');
    const how = { ordered: /\bORDER\s+BY\b/i.test(sql) };
    return { ...(await createSession(rest, result, selected, how)), temporary };
  } catch (error) {
    if (temporary) await Promise.allSettled([rest.deleteTable(temporary)]);
    throw error;
  }
}

function sqlOf({ from, columns, where }: ReadRequest): string {
  if (typeof from === 'string' && !columns && where === undefined) return from;
  // The line breaks end any comment that ends the user's text.
  const rows = typeof from === 'string' ? `(${from.replace(/;\s*$/, '')}\n)` : quoteTable(from);
  const filter = where === undefined ? '' : ` WHERE ${where}`;
  return `SELECT ${columns?.map(quoteName).join(', ') ?? '*'} FROM ${rows}${filter}`;
}

function select(
  all: readonly TableField[],
  wanted: readonly string[] | undefined,
  owner: string,
): readonly TableField[] {
  const names = all.map(({ name }) => name);
  const selected = wanted?.map((name) => {
    const column = all.find((each) => each.name.toLowerCase() === name.toLowerCase());
    if (column) return column;
    throw new HeadraceError('INVALID_OPTION', `${owner} has no column "${name}".`, {
      hint: suggest(name, names) ?? `Its columns are: ${names.join(', ')}.`,
    });
  });
  // Refuses a type that cannot be read, before anything is billed.
  (selected ?? all).forEach(fieldOf);
  return selected ?? all;
}

async function createSession(
  { service, signal }: Rest,
  from: TableRef,
  columns: readonly TableField[],
  how: { readonly where?: string; readonly narrowed?: boolean; readonly ordered?: boolean },
): Promise<Session> {
  const table = resourceOf(from);
  const readOptions = {
    selectedFields: how.narrowed ? columns.map(({ name }) => name) : [],
    rowRestriction: how.where ?? '',
    // Avro cannot spell every name that a column may have.
    avroSerializationOptions: { enableDisplayNameAttribute: true },
  };
  const request = {
    parent: `projects/${service.projectId}`,
    readSession: { table, dataFormat: 'AVRO', readOptions },
    // Only one stream keeps the order of a result. With 0, BigQuery chooses.
    maxStreamCount: how.ordered ? 1 : 0,
  };
  const reply = await StorageApi.during('read', service, (api) =>
    api.call<SessionReply>('createReadSession', request, {
      route: ['read_session.table', table],
      doing: `read ${locationOf(from)}`,
      signal,
    }),
  );
  return {
    version: 1,
    columns,
    avroSchema: reply.avroSchema?.schema ?? '',
    streams: reply.streams.map(({ name }) => name),
    bytes: Number(reply.estimatedTotalBytesScanned),
    rows: Number(reply.estimatedRowCount),
    expires: Number(reply.expireTime?.seconds ?? Infinity) * 1000,
    temporary: undefined,
  };
}
