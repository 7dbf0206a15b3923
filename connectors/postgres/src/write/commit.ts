import type { CommitContext } from '@headrace/core';
import type { Session } from '../connection/session.ts';
import { findCommit, recordCommit } from './ledger.ts';
import { mergeTables } from './merge.ts';
import type { SinkPlan, StagedRows } from './plan.ts';
import { publish } from './publish.ts';
import { badRecordOf, type Refusal } from './refusals.ts';
import { claimsOf, verify } from './staged-table.ts';
import type { Merge } from './statements.ts';

/** Changes every destination and the ledger in one transaction. A failure leaves it open. */
export async function commitStaged(
  session: Session,
  plan: SinkPlan,
  staged: readonly StagedRows[],
  settled: readonly string[],
  ctx: CommitContext,
): Promise<void> {
  const claims = claimsOf(plan, staged);
  // Each statement must see what was committed while it waited for a lock.
  await session.run('begin isolation level read committed', 'set constraints all immediate');
  // This waits for an earlier try whose client died, and for other runs that write these tables.
  await session.query(
    'select pg_advisory_xact_lock(hashtextextended(name, 0)) from unnest($1::text[]) name',
    [[plan.id, ...claims.map(({ table }) => table)]],
  );
  const recorded = await findCommit(session, plan);
  if (recorded) {
    for (const refusal of recorded) ctx.reject(badRecordOf(refusal, staged));
    return session.run('commit');
  }
  const merges: Merge[] = [];
  for (const claim of claims) {
    const { existing, ...table } = await verify(session, plan, claim);
    if (existing) merges.push({ ...table, existing });
    else await publish(session, plan, { ...table, existing });
  }
  const refusals: Refusal[] = [];
  await mergeTables(session, plan, merges, (refusal) => {
    ctx.reject(badRecordOf(refusal, staged));
    refusals.push(refusal);
  });
  await recordCommit(session, plan, refusals, settled);
  await session.run('commit');
}
