import type { Description } from '@headrace/core';
import type { Graph, ReadStep, Scratch } from '@headrace/pipeline/internal';
import type { Item } from '../bundle/work.ts';
import { digest } from '../digest.ts';
import { outsideReads } from '../plan/stages.ts';

/** All that an unbounded run needs to go on after an epoch. It is plain data. */
export interface Checkpoint {
  /** When a sink last committed, so that a restart does not outrun a quota. */
  readonly committedAt: number;
  /** By `positionKey`. */
  readonly positions: Readonly<Record<string, Position | undefined>>;
  /** By `stateKey`. */
  readonly states: Readonly<Record<string, StepState | undefined>>;
  /** The ids of the scratch folders that outlive the epoch. */
  readonly folders: readonly string[];
}

/** How far one source has got. */
export interface Position {
  readonly name: string;
  readonly cursor?: unknown;
  /** For a source with no cursor: a digest of each part that it listed last. */
  readonly listed: readonly string[];
  readonly open: readonly OpenItem[];
  readonly watermark: number;
  /** True once nothing more will be listed. */
  readonly ended: boolean;
  /** Its columns as last described, for the epochs in which it has nothing to describe. */
  readonly columns?: Pick<Description, 'schema' | 'tables'>;
}

/** The unread rest of a part. */
export interface OpenItem extends Item {
  readonly watermark: number;
  readonly backlog: number;
  /** Undefined if its reader did not ask to stop, and was cut off by the end of the epoch. */
  readonly resumeAt: number | undefined;
}

/** What a stateful step keeps. */
export interface StepState {
  readonly name: string;
  readonly cursor?: unknown;
  readonly carried?: KeptScratch;
  /** The watermark of its input. */
  readonly watermark: number | undefined;
}

export interface KeptScratch extends Scratch {
  readonly folder: string;
}

export function startOf({ source }: Pick<ReadStep, 'source'>): Position {
  return { name: source.name, listed: [], open: [], watermark: -Infinity, ended: false };
}

/**
 * Settings count only between sources of one name. So a user can correct an option, such as a
 * delimiter, and go on without reading everything again. Reads that are alike in both are
 * polled at different moments, or read different things, so they go by their order.
 */
export function positionKey({ id, source }: ReadStep, graph: Graph): string {
  const namesakes = outsideReads(graph).filter((read) => read.source.name === source.name);
  if (namesakes.length === 1) return digest([source.name, null]);
  const settings = digest(source.settings);
  const twins = namesakes.filter((read) => digest(read.source.settings) === settings);
  return digest([source.name, settings, twins.findIndex((read) => read.id === id)]);
}

export function stateKey({ name, source }: ReadStep): string {
  return digest([name, source.settings]);
}

/** The reads that keep state between epochs. Over bounded input there is none to keep. */
export function statefulReads(graph: Graph): ReadStep[] {
  return graph.steps
    .filter((step) => step.kind === 'read')
    .filter((read) => read.state !== undefined && graph.isUnbounded(read.id));
}

export function isUnbounded(graph: Graph): boolean {
  return graph.steps.some((step) => graph.isUnbounded(step.id));
}
