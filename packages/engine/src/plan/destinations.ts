import { resolve } from 'node:path';
import { HeadraceError } from '@headrace/core';
import type { Graph, WriteStep } from '@headrace/pipeline/internal';
import { writesOf } from './stages.ts';

/** The writes that a pipeline is run for: neither scratch, nor fed by rejects alone. */
export function mainWrites({ steps }: Graph): WriteStep[] {
  return writesOf(steps).filter(
    ({ scratch, inputs }) => !scratch && inputs.some((port) => port.output !== 'rejects'),
  );
}

/** A source's or sink's name, as it reads from any working folder. */
export function addressOf(name: string): string {
  return name.includes('://') ? name : resolve(name);
}

/** Refuses a write whose commit would fail on the rows of an earlier commit, or wipe them out. */
export function checkDestinations(graph: Graph): void {
  const taken = new Set<string>();
  for (const { id, sink } of writesOf(graph.steps).filter(({ scratch }) => !scratch)) {
    const address = addressOf(sink.name);
    const mode = (sink.settings as { mode?: unknown } | undefined)?.mode;
    if (graph.isUnbounded(id) && (mode === 'create' || mode === 'replace')) {
      throw new HeadraceError(
        'INVALID_OPTION',
        `The input never ends, so ${sink.name} gets many commits, which mode ${mode} cannot take.`,
        { hint: "Use --mode append (in code, mode: 'append'), or upsert for a table with a key." },
      );
    }
    if (taken.has(address) && (mode === 'create' || mode === 'replace')) {
      const harm = mode === 'create' ? 'find that it exists' : "remove the first one's rows";
      throw new HeadraceError(
        'INVALID_PIPELINE',
        `${sink.name} is written twice, and in mode ${mode} the second write would ${harm}.`,
        { hint: 'Give each write its own destination, or join the rows with p.flatten().' },
      );
    }
    taken.add(address);
  }
}
