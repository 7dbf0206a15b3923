import { messageOf } from '@headrace/core';
import type { TestConnectors } from '../context.ts';
import { LAWS, type Law } from './laws.ts';

export const DEFAULT_TIMEOUT = 15_000;

export interface CheckOptions {
  /** Fixes every random choice. Default: `HEADRACE_SEED` from the environment, or 1. */
  readonly seed?: number;
  /** Milliseconds after which one case counts as hung. Default: 15,000. */
  readonly timeout?: number;
  /** What `ctx.connectors` finds. */
  readonly connectors?: TestConnectors;
}

/** A connector broke a law. The message gives the law, the smallest case found and the seed. */
export class ConformanceError extends Error {
  override readonly name = 'ConformanceError';
  readonly law: Law;
  readonly seed: number;

  constructor(law: Law, example: string, seed: number, thrown: unknown) {
    const seen = thrown instanceof Violation;
    const lines = [
      `Broken law (${law}): ${LAWS[law]}`,
      `  Case:  ${example}`,
      `  Found: ${seen ? thrown.message : `it threw: ${messageOf(thrown)}`}`,
      `  Seed:  ${seed}`,
    ];
    super(lines.join('\n'), seen ? undefined : { cause: thrown });
    this.law = law;
    this.seed = seed;
  }
}

/** What a case found. With no law of its own, it breaks the one that the case is about. */
export class Violation extends Error {
  readonly law: Law | undefined;

  constructor(found: string, law?: Law) {
    super(found);
    this.law = law;
  }
}

export function demand(holds: boolean, found: string, law?: Law): asserts holds {
  if (!holds) throw new Violation(found, law);
}

/** What `action` throws, or undefined if it succeeds. */
export async function failureOf(action: () => unknown): Promise<unknown> {
  try {
    await action();
    return undefined;
  } catch (error) {
    if (error instanceof Violation) throw error;
    return error;
  }
}

/** One run of a check: its seeded choices, and its cases. */
export class Trial {
  readonly seed: number;
  readonly #timeout: number;
  #state: number;

  constructor({ seed, timeout = DEFAULT_TIMEOUT }: CheckOptions) {
    this.seed = seed ?? Number(process.env.HEADRACE_SEED ?? 1);
    this.#timeout = timeout;
    this.#state = this.seed;
  }

  /** Runs one case. Whatever goes wrong in it, a hang too, becomes a `ConformanceError`. */
  async case<T>(law: Law, example: string, body: () => T | Promise<T>): Promise<T> {
    let timer: NodeJS.Timeout | undefined;
    const hung = new Promise<never>((_, reject) => {
      const giveUp = (): void => reject(new Violation(`no answer in ${this.#timeout} ms`));
      timer = setTimeout(giveUp, this.#timeout);
    });
    try {
      return await Promise.race([body(), hung]);
    } catch (error) {
      throw this.broken(law, example, error);
    } finally {
      clearTimeout(timer);
    }
  }

  broken(law: Law, example: string, thrown: unknown): ConformanceError {
    const own = thrown instanceof Violation ? thrown.law : undefined;
    return new ConformanceError(own ?? law, example, this.seed, thrown);
  }

  /** A whole number in `[0, bound)`. */
  below(bound: number): number {
    this.#state = (Math.imul(this.#state, 1664525) + 1013904223) >>> 0;
    return Math.floor((this.#state / 2 ** 32) * bound);
  }

  /** At most `limit` of `items`, in order: the first few, which are the smallest, and a spread. */
  sample<T>(items: readonly T[], limit: number): T[] {
    const first = Math.ceil(limit / 4);
    let wanted = limit;
    return items.filter((_, index) => {
      const taken = index < first || this.below(items.length - index) < wanted;
      if (taken) wanted--;
      return taken;
    });
  }
}
