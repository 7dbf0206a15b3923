// What a failed run has left, and whether that is worth going on from.
import type { HeadraceError } from '@headrace/core';
import { mainWrites } from '../plan/destinations.ts';
import { streamsOutput } from '../plan/stages.ts';
import type { Environment } from './environment.ts';

/** What one process did before it failed. */
export interface Effort {
  readonly resumed: boolean;
  readonly streamed: boolean;
  /** The work in its accepted bundles. */
  readonly seconds: number;
}

/** A reader may leave once it has all that it wants, but not at the cost of another destination. */
export function codeFor({ graph, journal }: Environment, { code }: HeadraceError): string {
  const owed = mainWrites(graph).some(
    (write) => !streamsOutput(write) && !journal.state.committed.includes(write.id),
  );
  return code === 'OUTPUT_CLOSED' && owed ? 'OUTPUT_CLOSED_EARLY' : code;
}

/** What became of the output, for people. */
export function outcomeOf(env: Environment, { streamed }: Pick<Effort, 'streamed'>): string {
  const { graph, journal } = env;
  const done = journal.state.committed.map((id) => graph.steps[id]!.name);
  if (hasCommittedEpochs(env)) {
    return journal.state.decision
      ? 'Earlier epochs are committed, and the last one may be.'
      : 'Earlier epochs are committed, and nothing of the last one.';
  }
  if (done.length > 0) return `Only these steps have committed: ${done.join(', ')}.`;
  if (journal.state.decision) return 'The commit may or may not have happened.';
  return streamed ? 'The output is incomplete.' : 'Nothing was written.';
}

/** A failed run is kept if starting over would repeat a commit, or more than a checkpoint's work. */
export function isWorthKeeping(env: Environment, { code }: HeadraceError, effort: Effort): boolean {
  const { header, decision, committed } = env.journal.state;
  if (header!.routes) return hasPosition(env) || code === 'RUN_LOCKED';
  if (env.graph.steps.some(streamsOutput)) return false;
  if (decision || committed.length > 0) return true;
  if (header!.piped) return false;
  if (effort.resumed || code === 'INTERRUPTED' || code === 'RUN_LOCKED') return true;
  return effort.seconds > env.settings.checkpointInterval;
}

/** True if an unbounded run would not start from the same place again. A source may start at "now". */
export function hasPosition({ journal }: Environment): boolean {
  return Boolean(journal.state.decision ?? journal.state.checkpoint);
}

function hasCommittedEpochs({ journal }: Environment): boolean {
  return (journal.state.checkpoint?.committedAt ?? 0) > 0;
}
