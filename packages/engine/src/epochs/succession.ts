// Whether a pipeline may go on from where another version of it has stopped.
import { HeadraceError } from '@headrace/core';
import type { Graph } from '@headrace/pipeline/internal';
import { addressOf } from '../plan/destinations.ts';
import { outsideReads } from '../plan/stages.ts';
import { positionKey, stateKey, statefulReads, type Checkpoint } from './checkpoint.ts';
import { heldSides, stepsBehind } from './side-inputs.ts';

/** Throws if going on from `checkpoint` would drop rows that wait in it, or skip an input. */
export function checkSuccession(graph: Graph, checkpoint: Checkpoint, runId: string): void {
  const refuse = (problem: string): never => {
    throw new HeadraceError('PIPELINE_CHANGED', `Run ${runId} cannot go on: ${problem}.`, {
      hint: 'Undo that change, or read everything again from the start with --fresh.',
    });
  };
  const keys = new Set(statefulReads(graph).map(stateKey));
  for (const [key, state] of Object.entries(checkpoint.states)) {
    if (keys.has(key) || !state?.carried?.staged.length) continue;
    refuse(`step "${state.name}" holds state, and has been changed, renamed or removed`);
  }
  const forSides = stepsBehind(heldSides(graph), graph.steps);
  const reads = outsideReads(graph);
  const isKnown = (read: (typeof reads)[number]): boolean =>
    positionKey(read, graph) in checkpoint.positions;
  const orphans = Object.entries(checkpoint.positions)
    .filter(([key]) => !reads.some((read) => positionKey(read, graph) === key))
    .flatMap(([, position]) => position?.name ?? []);
  for (const read of reads.filter((each) => !isKnown(each))) {
    const { name, unbounded } = read.source;
    if (!unbounded && !forSides.has(read.id))
      refuse(`${name} is new, and bounded input is read only when a run begins`);
    const former = unbounded && orphans.find((each) => addressOf(each) === addressOf(name));
    if (former === name) refuse(`it is unclear which read of ${name} its position is for`);
    if (former) refuse(`it knows ${name} as ${former}, and its position holds only for that name`);
  }
}
