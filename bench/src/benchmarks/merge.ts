import { run, pipeline } from 'headrace';
import { fromMemory } from 'headrace/testkit';
import type { Figure, Setting } from '../benchmark.ts';
import { ratioOf, timeOf } from '../contenders.ts';

const INPUTS = 1000;
/** At the default number of rows, each input has 10,000 values. */
const ROWS_PER_VALUE = 300;

/** Hears each merged value. The digest depends on their order. */
class Digest {
  value = 0;

  add(value: number): void {
    this.value = (Math.imul(this.value, 31) + value) | 0;
  }
}

/** Both sides run in this process, on the same arrays, so only merging is timed. */
export async function* merge({ rows, runs }: Setting): AsyncIterable<Figure> {
  const length = Math.ceil(rows / ROWS_PER_VALUE);
  const inputs = sortedInputs(length);
  const times = [[], []] as [number[], number[]];
  for (let round = 0; round < runs; round++) {
    const digests: number[] = [];
    for (const [side, mergeAll] of [withPipeline, withBareHeap].entries()) {
      const digest = new Digest();
      const began = performance.now();
      await mergeAll(inputs, digest);
      times[side]!.push((performance.now() - began) / 1000);
      digests.push(digest.value);
    }
    if (digests[0] !== digests[1]) throw new Error('The two merges gave different sequences.');
  }
  yield {
    name: `mergeSorted, ${INPUTS} inputs of ${length} values`,
    ...ratioOf(timeOf('Headrace', times[0]), timeOf('a bare heap', times[1])),
    atMost: 2,
  };
}

function sortedInputs(length: number): number[][] {
  let state = 1;
  return Array.from({ length: INPUTS }, () => {
    let value = 0;
    return Array.from({ length }, () => {
      state = (Math.imul(state, 1664525) + 1013904223) >>> 0;
      return (value += state >>> 16);
    });
  });
}

async function withPipeline(inputs: readonly number[][], digest: Digest): Promise<void> {
  const sources = inputs.map((values) => fromMemory(values));
  await run(
    pipeline((p) => {
      p.mergeSorted(sources, (value) => value).write({
        name: 'digest',
        prepare: async () => null,
        open: () => ({
          async write(batch) {
            for (const value of batch as readonly number[]) digest.add(value);
          },
          finish: async () => null,
          abort: async () => undefined,
        }),
        commit: async () => undefined,
        cleanup: async () => undefined,
      });
    }),
  );
}

/** The textbook loop, for numbers only, with no check on its input. */
async function withBareHeap(inputs: readonly number[][], digest: Digest): Promise<void> {
  const heap = inputs.map((values) => ({ values, index: 0, value: values[0]! }));
  heap.sort((a, b) => a.value - b.value);
  while (heap.length > 0) {
    let entry = heap[0]!;
    digest.add(entry.value);
    if (++entry.index < entry.values.length) entry.value = entry.values[entry.index]!;
    else entry = heap.pop()!;
    let at = 0;
    for (let child = 1; child < heap.length; at = child, child = 2 * at + 1) {
      if (child + 1 < heap.length && heap[child + 1]!.value < heap[child]!.value) child++;
      if (entry.value <= heap[child]!.value) break;
      heap[at] = heap[child]!;
    }
    if (heap.length > 0) heap[at] = entry;
  }
}
