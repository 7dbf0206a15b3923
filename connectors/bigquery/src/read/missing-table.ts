import { HeadraceError, suggest } from '@headrace/core';
import type { TableRef } from '../address.ts';
import type { Rest } from '../api/rest.ts';

/** A dataset may hold millions of tables, and an error should not wait for them all. */
const MAX_LISTED = 5000;

/** Adds the nearest name in its dataset to the error for a table that is not there. */
export async function withNearestTable(
  rest: Rest,
  table: TableRef,
  error: unknown,
): Promise<unknown> {
  if (!(error instanceof HeadraceError) || error.code !== 'NOT_FOUND') return error;
  const names: string[] = [];
  try {
    for await (const { tableId } of rest.listTables(table))
      if (names.push(tableId) === MAX_LISTED) break;
  } catch {
    // An account may be allowed to read tables, and not to list them.
  }
  const hint = suggest(table.tableId, names);
  return hint ? new HeadraceError(error.code, error.message, { hint, cause: error.cause }) : error;
}
