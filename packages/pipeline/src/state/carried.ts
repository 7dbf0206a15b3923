import { rowsOf, type Sink, type WriteContext, type Writer } from '@headrace/core';
import type { ScratchWriteContext } from '../exchange/scratch.ts';
import type { EpochView } from '../graph.ts';
import type { Run } from '../shuffle/run-cursor.ts';
import { RunBuffer } from '../shuffle/run.ts';
import type { Stamped } from '../time/stamped.ts';
import { FORMAT, stored } from './format.ts';

/** The output of a stateful step that goes to its carried write. */
export const CARRY = 'carry';

/**
 * A record that a shuffle merges again in its next epoch. Its key stays the bytes that it was,
 * since that epoch may not know the types that they were made with.
 */
export class Carried {
  readonly key: Uint8Array;
  /** How much of `key` makes its group. */
  readonly groupSize: number;
  readonly input: number;
  /** The step is due when the stamp ends. */
  readonly stamped: Stamped;

  constructor(key: Uint8Array, groupSize: number, input: number, stamped: Stamped) {
    this.key = key;
    this.groupSize = groupSize;
    this.input = input;
    this.stamped = stamped;
  }
}

/** What is carried: sorted runs, and the earliest start and end among their stamps. */
export interface Holdings {
  readonly runs: readonly Run[];
  readonly start: number;
  readonly end: number;
}

type Staged = Holdings & { readonly format: number };

export function holdingsIn({ carried }: EpochView): Holdings {
  const all = (carried?.staged ?? []).map((staged) => stored(staged as Staged)!);
  return {
    runs: all.flatMap(({ runs }) => runs),
    start: all.reduce((min, { start }) => Math.min(min, start), Infinity),
    end: all.reduce((min, { end }) => Math.min(min, end), Infinity),
  };
}

/** Stores records as sorted runs. A file system's writer makes them durable when it finishes. */
export function carriedSink(): Sink<Carried, string, Staged> {
  return {
    name: 'state',
    prepare: async ({ folder }: ScratchWriteContext) => folder,
    open: carriedWriter,
    commit: () => Promise.resolve(),
    cleanup: () => Promise.resolve(),
  };
}

function carriedWriter(folder: string, ctx: WriteContext): Writer<Carried, Staged> {
  const buffers = new Map<number, RunBuffer>();
  const runs: Run[] = [];
  let [start, end] = [Infinity, Infinity];
  const spill = async (input: number, buffer: RunBuffer): Promise<void> => {
    buffers.delete(input);
    const path = `${folder}${ctx.attempt}-${runs.length}`;
    runs.push({ ...(await buffer.store(path, Infinity, ctx)), input });
  };
  return {
    async write(batch) {
      for (const { key, groupSize, input, stamped } of rowsOf(batch)) {
        if (!buffers.has(input)) buffers.set(input, new RunBuffer());
        const buffer = buffers.get(input)!;
        const at = buffer.out.length;
        buffer.out.copy(key, 0, key.length);
        // With no origin: it would name a step and a part that a later epoch may not have.
        buffer.elementWriter([stamped])(0);
        buffer.add(at, at + groupSize, at + key.length);
        start = Math.min(start, stamped[0]);
        end = Math.min(end, stamped[1]);
        if (buffer.isFull) await spill(input, buffer);
      }
    },
    async finish() {
      for (const [input, buffer] of [...buffers]) await spill(input, buffer);
      return { format: FORMAT, runs, start, end };
    },
    abort: () => Promise.resolve(),
  };
}
