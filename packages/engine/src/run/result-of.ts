import { planStages } from '../plan/stages.ts';
import type { Environment } from './environment.ts';
import { totalsOf, type RunResult } from './result.ts';

export type RunnerFacts = Pick<RunResult, 'seconds' | 'workers' | 'resumed' | 'notices'>;

/** The result of a run that has committed. */
export function resultOf(
  { runId, graph, journal, counts }: Environment,
  facts: RunnerFacts,
): RunResult {
  const { unshaped, tallies } = journal.state.decision!;
  const { steps, ...totals } = totalsOf([...planStages(graph, unshaped).steps.values()], tallies);
  return { runId, ...totals, ...counts, ...facts, steps };
}
