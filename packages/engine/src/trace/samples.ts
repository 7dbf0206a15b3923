import type { Reject } from '@headrace/core';

const MAX_SAMPLES = 100;
/** One common fault must not crowd out the rare ones. */
const MAX_OF_A_KIND = 10;
const MAX_TEXT = 500;
/** Secrets are sought well past the cut, so that it cannot leave half of one. */
const MAX_MASKED = 10_000;

export type Mask = (text: string) => string;

/** Text as a trace may hold it: short, and without secrets. */
export function storable(text: string, mask: Mask): string {
  const masked = mask(text.slice(0, MAX_MASKED));
  return masked.length > MAX_TEXT ? `${masked.slice(0, MAX_TEXT)}…` : masked;
}

/** A few rejects of each kind: the first, or with `latest`, the last. */
export class Samples {
  #kept: Reject[];
  readonly #mask: Mask;
  readonly #latest: boolean;

  constructor(earlier: readonly Reject[], mask: Mask, latest: boolean) {
    this.#kept = [...earlier];
    this.#mask = mask;
    this.#latest = latest;
  }

  get all(): readonly Reject[] {
    return this.#kept;
  }

  add(rejects: readonly Reject[]): void {
    for (const reject of rejects) this.#add(reject);
  }

  /** Drops the rejects of steps whose work is being done over. */
  forget(steps: readonly string[]): void {
    const names = steps.map((name) => storable(name, this.#mask));
    this.#kept = this.#kept.filter(({ step }) => !names.includes(step));
  }

  #add(given: Reject): void {
    const reject = Object.fromEntries(
      Object.entries(given).map(([key, value]: [string, unknown]) => [
        key,
        typeof value === 'string' ? storable(value, this.#mask) : value,
      ]),
    ) as unknown as Reject;
    const alike = this.#kept.filter((other) => agree(other, reject, ['step', 'code', 'column']));
    if (alike.some((other) => agree(other, reject, ['file', 'line', 'raw']))) return;
    const rivals = alike.length >= MAX_OF_A_KIND ? alike : this.#kept;
    if (rivals === alike || this.#kept.length >= MAX_SAMPLES) {
      if (!this.#latest) return;
      this.#kept.splice(this.#kept.indexOf(rivals[0]!), 1);
    }
    this.#kept.push(reject);
  }
}

function agree(a: Reject, b: Reject, keys: readonly (keyof Reject)[]): boolean {
  return keys.every((key) => a[key] === b[key]);
}
