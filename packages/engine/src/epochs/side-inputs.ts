import { REJECTS, type Graph, type Step, type WriteStep } from '@headrace/pipeline/internal';
import type { KeptScratch } from './checkpoint.ts';

/** The loaded version of each side input, by the id of its write. A new process loads them anew. */
export type SideVersions = ReadonlyMap<number, KeptScratch & { readonly loadedAt: number }>;

/** The writes that hold the side inputs of unbounded steps. They outlive the epoch that fills them. */
export function heldSides(graph: Graph): WriteStep[] {
  const ids = graph.steps.flatMap((step) =>
    step.kind === 'transform' && graph.isUnbounded(step.id) ? step.after : [],
  );
  return [...new Set(ids)].map((id) => graph.steps[id] as WriteStep);
}

export function staleSides(graph: Graph, versions: SideVersions, now: number): WriteStep[] {
  return heldSides(graph).filter(({ id, refresh = Infinity }) => {
    const version = versions.get(id);
    return !version || now >= version.loadedAt + refresh * 1000;
  });
}

/** The ids of the steps that it takes to fill `sides`, out of `steps`, in topological order. */
export function stepsBehind(sides: readonly WriteStep[], steps: readonly Step[]): Set<number> {
  const needed = new Set(sides.map(({ id }) => id));
  for (const { id, inputs, after } of steps.toReversed()) {
    if (!needed.has(id)) continue;
    for (const earlier of [...inputs.map((port) => port.step), ...after]) needed.add(earlier);
  }
  return needed;
}

/** Those of a stage's steps that are neither `needed`, nor take the rejects of one that is. */
export function stepsBeside(needed: ReadonlySet<number>, steps: readonly Step[]): number[] {
  const takeRejects = new Set<number>();
  for (const { id, inputs } of steps) {
    const fed = inputs.some(
      ({ step, output }) => takeRejects.has(step) || (output === REJECTS && needed.has(step)),
    );
    if (fed) takeRejects.add(id);
  }
  return steps.map(({ id }) => id).filter((id) => !needed.has(id) && !takeRejects.has(id));
}
