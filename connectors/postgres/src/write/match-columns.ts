import { HeadraceError } from '@headrace/core';
import { legalColumnNames, listNames, namesLike } from '../names.ts';

/**
 * For each incoming name, the table's column that it means, or undefined. Case and spaces are
 * forgiven where that leaves one choice, and an exact match is never taken away.
 */
export function matchColumns(
  incoming: readonly string[],
  existing: readonly string[],
  table: string,
): (string | undefined)[] {
  const legal = legalColumnNames(incoming);
  const free = existing.filter((name) => !legal.includes(name));
  const takenBy = new Map<string, string>();
  return incoming.map((name, i) => {
    if (existing.includes(legal[i]!)) return legal[i];
    const [match, ...others] = namesLike(legal[i]!, free);
    if (match === undefined) return undefined;
    if (others.length > 0) {
      throw ambiguous(`"${name}" could be any of ${listNames([match, ...others])} in ${table}.`);
    }
    const rival = takenBy.get(match);
    if (rival !== undefined) {
      throw ambiguous(`"${rival}" and "${name}" could both be "${match}" in ${table}.`);
    }
    takenBy.set(match, name);
    return match;
  });
}

function ambiguous(message: string): HeadraceError {
  return new HeadraceError('SCHEMA_MISMATCH', `Column ${message}`, {
    hint: 'Name the column exactly as the table does.',
  });
}
