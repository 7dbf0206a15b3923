const TARGET_MS = 50;
/** Few enough that rows which are objects stay in the processor's cache, and die young. */
const USUAL_SIZE = 2048;
/** Work on columns is so quick that the cost of each batch would show. Its batches may be larger. */
const QUICK_MS = 1.5;
const MAX_SIZE = 16_384;
/** A slow reader may be waiting on a network, which smaller batches would only make worse. */
const MIN_SIZE_FOR_SLOW_READS = 32;

/** Sizes batches to about 50 ms of work, because a bundle can be split only between them. */
export class BatchSizer {
  #size = 4;

  get size(): number {
    return this.#size;
  }

  observe(elements: number, readMs: number, processMs: number): void {
    if (elements === 0) return;
    const fitting = (ms: number): number => (elements * TARGET_MS) / ms;
    const forReading = Math.max(fitting(readMs), this.#size / 2, MIN_SIZE_FOR_SLOW_READS);
    const most = Math.max(USUAL_SIZE, (elements * QUICK_MS) / (readMs + processMs));
    const size = Math.min(fitting(processMs), forReading, this.#size * 4, most, MAX_SIZE);
    this.#size = Math.max(1, Math.floor(size));
  }
}
