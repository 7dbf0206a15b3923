import { HeadraceError } from '@headrace/core';
import type { Step, WriteStep } from '@headrace/pipeline/internal';
import { Flow } from '../bundle/flow.ts';
import { Lifecycle } from '../bundle/lifecycle.ts';
import { Locator } from '../bundle/rejects.ts';
import { rejectedIn } from '../bundle/tally.ts';
import type { Committed } from '../journal/entries.ts';
import { downstreamOf, planStages, writesOf, type ExecutionPlan } from '../plan/stages.ts';
import { retrying, type Environment } from './environment.ts';

/** The writes that the journal's decision has yet to commit, each before those that take its rejects. */
export function uncommitted({ graph, journal }: Environment): WriteStep[] {
  const { committed } = journal.state;
  return writesOf(graph.steps).filter((write) => !write.scratch && !committed.includes(write.id));
}

/**
 * Carries out the journal's decision. Cut off at any point, it can be called again. If it is the
 * `first` call and the first sink refuses outright, nothing has changed, and the decision is undone.
 */
export async function commitEverything(env: Environment, first: boolean): Promise<void> {
  const { graph, journal, cursors } = env;
  const plan = planStages(graph, journal.state.decision!.unshaped);
  let tries = first ? journal.state.committed.length : Infinity;
  for (const write of uncommitted(env)) {
    if (isIdle(env, write)) continue;
    try {
      await journal.record(await retrying(env, write, () => (tries++, commit(env, plan, write))));
    } catch (error) {
      if (tries === 1 && isRefusal(error)) await journal.record({ type: 'undecided' });
      throw error;
    }
  }
  for (const { key, cursor } of journal.state.decision!.cursors) await cursors.store(key, cursor);
}

/** An epoch leaves alone a sink for which it has nothing, unless that sink's one turn has come. */
function isIdle({ graph, journal }: Environment, { id }: WriteStep): boolean {
  const { decision, sinks } = journal.state;
  if (!decision!.next || decision!.staged[id]) return false;
  return graph.isUnbounded(id) || journal.state.checkpoint !== undefined || !sinks[id];
}

/** A sink that refuses says so with an error of its own. After a system's, it may be halfway. */
function isRefusal(error: unknown): boolean {
  if (!(error instanceof HeadraceError) || error.transient) return false;
  const fromSystem = error.cause instanceof Error && 'syscall' in error.cause;
  return !fromSystem && !['CONNECTOR_ERROR', 'STAGING_LOST'].includes(error.code);
}

/** Commits one sink. The records that it rejects flow on, here, as one more attempt. */
async function commit(env: Environment, plan: ExecutionPlan, write: WriteStep): Promise<Committed> {
  const { ctx, journal, settings } = env;
  const { sources, staged, tallies } = journal.state.decision!;
  const steps = rejectsPath(write, plan);
  const sinks = Object.fromEntries(
    writesOf(steps).map(({ id }) => [id, journal.state.sinks[id]!.prepared!]),
  );
  const lifecycle = new Lifecycle(steps.slice(1), { sources, sinks, staged });
  const flow = new Flow({
    steps,
    sinks,
    ctx,
    locator: new Locator(plan.steps, sources),
    attempt: env.nextId(),
    maxRejects: settings.maxRejects - rejectedIn(tallies),
  });
  try {
    await write.sink.commit(sinks[write.id]!.plan, staged[write.id] ?? [], {
      ...ctx,
      reject: (record) => flow.reject(record),
    });
    if (rejectedIn(flow.tallies) > 0) {
      await lifecycle.setUp(ctx);
      await flow.start();
    }
    const added = await flow.finish();
    env.sample?.(flow.samples);
    return { type: 'committed', step: write.id, staged: added, tallies: flow.tallies };
  } catch (thrown) {
    await flow.abort();
    throw await flow.explain(thrown);
  } finally {
    await lifecycle.tearDown();
  }
}

/** `write` and the steps that take its rejects; alone, if those lead to a stage that is over. */
function rejectsPath(write: WriteStep, plan: ExecutionPlan): Step[] {
  const steps = downstreamOf(write, plan.steps.values());
  return writesOf(steps).some((step) => step.scratch) ? [write] : steps;
}
