import { HeadraceError } from '@headrace/core';
import type { Graph } from '@headrace/pipeline/internal';
import { writesOf } from '../plan/stages.ts';

const DEFAULT_INTERVAL = 5;

/** How often an unbounded run commits. */
export interface Pace {
  readonly intervalMs: number;
  /** The least time between two commits, even while there is a backlog. */
  readonly floorMs: number;
}

/** Throws if the interval that was `asked` for, in seconds, is more than a sink's quotas bear. */
export function paceOf(graph: Graph, asked: number | undefined): Pace {
  const sinks = writesOf(graph.steps).map(({ sink }) => sink);
  const floor = Math.max(0, ...sinks.map((sink) => sink.minCommitInterval ?? 0));
  if (asked !== undefined && asked < floor) {
    const { name } = sinks.find((sink) => sink.minCommitInterval === floor)!;
    throw new HeadraceError(
      'INVALID_OPTION',
      `A commit every ${asked} s would exceed the daily quotas of ${name}.`,
      { hint: `Use --commit-interval ${Math.ceil(floor)} or more.` },
    );
  }
  return { intervalMs: (asked ?? Math.max(DEFAULT_INTERVAL, floor)) * 1000, floorMs: floor * 1000 };
}
