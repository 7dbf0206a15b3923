import type { Field } from '@headrace/core';
import { ByteReader } from '../storage/bytes.ts';
import type { BatchBuilder, ElementDecoder } from '../storage/elements.ts';
import { GroupBuilder, type SpillFile } from './group.ts';
import type { RunCursor } from './run-cursor.ts';
import type { Keep } from './run.ts';
import type { Reducer } from './shuffle.ts';

/** Is handed the records of one group after another, and makes the output from them. */
export interface Collector {
  add(record: RunCursor): void;
  /** Ends the group. It returns any output that it has not added to the batch itself. */
  close(): Iterable<unknown> | undefined;
}

/** What a collector works with. */
export interface Gathering {
  readonly batch: BatchBuilder;
  readonly spill: SpillFile;
  /** What is known of the first input's columns. */
  readonly fields: readonly Field[];
}

export function keeping(keep: Keep, batch: BatchBuilder): Collector {
  return keep === 'last' ? keepingLast(batch) : keepingFirst(keep, batch);
}

function keepingFirst(count: number, batch: BatchBuilder): Collector {
  let kept = 0;
  return {
    add(record) {
      if (kept++ < count) record.element(batch);
    },
    close: () => void (kept = 0),
  };
}

function keepingLast(batch: BatchBuilder): Collector {
  const last = new ByteReader();
  let decoder: ElementDecoder;
  return {
    add(record) {
      last.bytes = record.bytes;
      last.at = record.keyEnd;
      decoder = record.decoder;
    },
    close: () => void decoder.read(last, batch),
  };
}

export function reducing(reduce: Reducer, inputs: number, spill: SpillFile): Collector {
  const builders = Array.from({ length: inputs }, () => new GroupBuilder(spill));
  return {
    add: (record) => builders[record.input]!.add(record.element(), record.end - record.keyEnd),
    close: () => reduce(builders.map((builder) => builder.take())),
  };
}
