import { missingPrivilege } from '../connection/errors.ts';
import type { Session } from '../connection/session.ts';
import { OWN_PREFIX } from '../names.ts';
import { literal, qualify, quote } from '../sql.ts';
import type { SinkPlan } from './plan.ts';
import type { Refusal } from './refusals.ts';

const LEDGER = `${OWN_PREFIX}commits`;
/** How long a run that died just after its commit can still be resumed without harm. */
const KEPT = '30 days';

/**
 * Checks that the role can stage in `namespace`, makes the ledger there if need be, and returns its
 * name. A role that may not use another's ledger gets one of its own.
 */
export async function ensureLedger(session: Session, namespace: string): Promise<string> {
  const { role, mayCreate, name, isThere } = await session.one<{
    role: string;
    mayCreate: boolean;
    name: string;
    isThere: boolean;
  }>(
    `with tables as (
       select oid, relname from pg_class
       where relnamespace = to_regnamespace($1) and relkind = 'r' and starts_with(relname, $2)
     ), own as (
       select $2 || '_' || oid as name from pg_roles where rolname = current_user
     ), chosen as (
       select case when exists (
         select from tables, unnest(array['SELECT', 'INSERT', 'DELETE']) privilege
         where relname = own.name or (relname = $2 and not has_table_privilege(oid, privilege))
       ) then own.name else $2 end as name from own
     )
     select current_user as role, name, name in (select relname from tables) as "isThere",
       has_schema_privilege(to_regnamespace($1), 'CREATE')
       and has_schema_privilege(to_regnamespace($1), 'USAGE') as "mayCreate"
     from chosen`,
    [quote(namespace), LEDGER],
  );
  if (!mayCreate) throw missingPrivilege(role, 'USAGE, CREATE', `SCHEMA ${quote(namespace)}`);
  if (isThere) return name;
  const ledger = qualify(namespace, name);
  await session.run(
    `select pg_advisory_xact_lock(hashtextextended(${literal(ledger)}, 0))`,
    `create table if not exists ${ledger} (
       id text primary key,
       version integer not null,
       committed_at timestamptz not null default now(),
       refusals text not null)`,
    `create index if not exists ${quote(`${name}_age`)} on ${ledger} (committed_at)`,
  );
  return name;
}

/** The rows that this plan's commit refused, or undefined if it has not committed. */
export async function findCommit(session: Session, plan: SinkPlan): Promise<Refusal[] | undefined> {
  const [row] = await session.query<{ refusals: string }>(
    `select refusals from ${qualify(plan.stagingNamespace, plan.ledger)} where id = $1`,
    [plan.id],
  );
  return row && (JSON.parse(row.refusals) as Refusal[]);
}

/** Records the commit in its own transaction, and forgets old ones and those that are `settled`. */
export async function recordCommit(
  session: Session,
  plan: SinkPlan,
  refusals: readonly Refusal[],
  settled: readonly string[],
): Promise<void> {
  const ledger = qualify(plan.stagingNamespace, plan.ledger);
  await session.query(
    `with forgotten as (
       delete from ${ledger} where committed_at < now() - interval '${KEPT}' or id = any ($3)
     )
     insert into ${ledger} (id, version, refusals) values ($1, 1, $2)`,
    [plan.id, JSON.stringify(refusals), settled],
  );
}
