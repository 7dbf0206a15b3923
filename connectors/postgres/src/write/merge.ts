import { HeadraceError } from '@headrace/core';
import { showName } from '../catalog/relations.ts';
import { wordsOf } from '../connection/errors.ts';
import type { Session } from '../connection/session.ts';
import { quote } from '../sql.ts';
import { parentsFirst, pinnedTables, referencesTo } from './foreign-keys.ts';
import type { SinkPlan } from './plan.ts';
import type { Refusal } from './refusals.ts';
import { sift, tryWriting } from './sift.ts';
import { ranked, rowsToWrite } from './staged-table.ts';
import { emptying, together, writing, type Merge } from './statements.ts';
import { wideningStatements } from './widening.ts';

/** Below this, no plan for an upsert is slow enough to be worth gathering statistics. */
const ROWS_WORTH_ANALYSING = 1000;

/** Moves staged rows into tables that exist, in an order that their foreign keys allow. */
export async function mergeTables(
  session: Session,
  { mode }: SinkPlan,
  merges: readonly Merge[],
  refuse: (refusal: Refusal) => void,
): Promise<void> {
  if (merges.length === 0) return;
  const byOid = new Map(merges.map((merge) => [merge.existing.oid, merge]));
  if (byOid.size < merges.length) {
    throw new HeadraceError(
      'INVALID_OPTION',
      'Rows of two source tables name the same destination.',
    );
  }
  for (const merge of merges) await makeReady(session, merge, mode);
  const oids = [...byOid.keys()];
  const references = await referencesTo(session, oids);
  const pinned = mode === 'replace' ? pinnedTables(oids, references) : [];
  const free = oids.filter((oid) => !pinned.includes(oid));
  if (mode === 'replace' && free.length > 0) {
    await session.run(together(free.map((oid) => emptying(byOid.get(oid)!))));
  }
  for (const oidsOfGroup of [pinned, ...parentsFirst(free, references)]) {
    const swap = oidsOfGroup === pinned;
    const group = oidsOfGroup.map((oid) => byOid.get(oid)!);
    const steps = group.flatMap((merge) => writing(merge, rowsToWrite(merge), swap));
    const said = steps.length > 0 && (await tryWriting(session, together(steps)));
    if (!said) continue;
    if (swap || group.length > 1) {
      const names = group.map(({ existing }) => showName(existing)).join(', ');
      throw new HeadraceError('ROW_REFUSED', `Cannot write ${names}: ${wordsOf(said)}`, {
        hint: 'Foreign keys require these rows to be written all at once, so none can be set aside.',
        cause: said,
      });
    }
    const [oid] = oidsOfGroup;
    const refersToItself = references.some(({ child, parent }) => child === oid && parent === oid);
    await sift(session, group[0]!, refersToItself, refuse);
  }
  for (const merge of merges) await advanceSequences(session, merge);
}

async function makeReady(session: Session, merge: Merge, mode: SinkPlan['mode']): Promise<void> {
  const { table, staging, layout, existing } = merge;
  const statements = layout.columns
    .filter(({ name }) => !existing.columns.some((column) => column.name === name))
    .map(({ name, type }) => `alter table ${table} add column ${quote(name)} ${type.declared}`);
  statements.push(...wideningStatements(table, layout.columns));
  // Other writers must wait unless a unique index keeps them from doubling a key. Readers never do.
  const isGuarded = existing.uniques.some(({ columns }) =>
    columns.every((c) => layout.key.includes(c)),
  );
  if (existing.kind !== 'f' && (mode === 'replace' || (mode === 'upsert' && !isGuarded))) {
    statements.push(`lock table ${table} in share row exclusive mode`);
  }
  if (layout.key.length > 0 && merge.rows > ROWS_WORTH_ANALYSING) {
    statements.push(`analyze ${staging}`);
  }
  if (statements.length > 0) await session.run(...statements);
}

/** Moves a column's sequence past the values that were given, so that later inserts do not clash. */
async function advanceSequences(session: Session, merge: Merge): Promise<void> {
  const numbered = merge.layout.columns
    .filter(({ type }) => /^int[248]$/.test(type.base) && !type.isArray)
    .filter(({ name }) => merge.existing.columns.some((c) => c.name === name && c.hasDefault));
  if (numbered.length === 0) return;
  const sequences = await session.query<{ name: string; sequence: string; limit: string }>(
    `select name, seqrelid::regclass::text as sequence, seqmax::text as limit
     from unnest($2::text[]) name
     join pg_sequence on seqrelid = pg_get_serial_sequence($1, name)::regclass
     where seqincrement > 0
     and has_sequence_privilege(seqrelid, 'SELECT') and has_sequence_privilege(seqrelid, 'UPDATE')`,
    [merge.table, numbered.map(({ name }) => name)],
  );
  for (const { name, sequence, limit } of sequences) {
    await session.query(
      `select setval($1, top) from (select max(${quote(name)}) from ${ranked(merge)}) given(top)
       where top between (select last_value from ${sequence}) and $2::int8`,
      [sequence, limit],
    );
  }
}
