import type { Context, SourceContext } from '@headrace/core';
import { demandSame, show, transported } from '../laws/compare.ts';
import { demand } from '../laws/trial.ts';
import { read, type AnySource, type Reading, type ReadRequest } from './reading.ts';

/** A part, and what reading all of it one element at a time gave. */
export interface WholePart {
  readonly part: unknown;
  readonly restriction: unknown;
  readonly reading: Reading;
}

/** The engine's side of a source: a coordinator and a worker that share only plain data. */
export class SourceRig {
  readonly coordinator: AnySource;
  readonly worker: AnySource;
  readonly #context: Context;
  readonly #ordered: boolean;
  readonly #fresh = new Map<string, Reading>();
  readonly #runId = crypto.randomUUID();
  #prepared: { readonly plan: unknown } | undefined;
  #plan: unknown;
  #isSetUp = false;

  constructor(makeSource: () => AnySource, context: Context, ordered: boolean) {
    this.coordinator = makeSource();
    this.worker = makeSource();
    this.#context = context;
    this.#ordered = ordered;
  }

  get context(): SourceContext<unknown> {
    return { ...this.#context, plan: this.#plan };
  }

  async start(cursor: unknown): Promise<void> {
    await this.prepare(cursor);
    await this.usePlan();
  }

  /** The coordinator's half of `start`. */
  async prepare(cursor: unknown): Promise<void> {
    transported([this.coordinator.name, this.coordinator.settings], 'the name or the settings');
    const runId = this.#runId;
    const plan = await this.coordinator.prepare?.({ ...this.#context, runId, cursor });
    this.#prepared = { plan };
    this.#plan = transported(plan, 'the plan');
  }

  /** Sets the worker up anew, as after a revision or a failed attempt. */
  async usePlan(plan: unknown = this.#plan): Promise<void> {
    await this.#tearDown();
    this.#fresh.clear();
    this.#plan = transported(plan, 'the plan');
    await this.worker.setup?.(this.#plan, this.#context);
    this.#isSetUp = true;
  }

  async stop(): Promise<void> {
    const prepared = this.#prepared;
    this.#prepared = undefined;
    try {
      await this.#tearDown();
    } finally {
      if (prepared) await this.coordinator.release?.(prepared.plan);
    }
  }

  async discover(): Promise<unknown[]> {
    const parts = [];
    for await (const part of this.coordinator.discover(this.context)) {
      parts.push(transported(part, 'a part'));
    }
    return parts;
  }

  async read(request: ReadRequest): Promise<Reading> {
    const reading = await read(this.worker, this.context, request);
    if (reading.error !== undefined) await this.usePlan();
    return reading;
  }

  /** Reads a restriction that has no neighbour before it, so that an error counts at once. */
  async readFirst(request: ReadRequest): Promise<Reading> {
    return counted(await this.read(request));
  }

  /** Reads restrictions that follow each other, proving each guessed start against the one before. */
  async readPieces(part: unknown, pieces: Iterable<unknown>, before?: Reading): Promise<Reading[]> {
    const readings = [];
    for (const restriction of pieces) {
      let reading = await this.#readFresh(part, restriction);
      if (before && reading.guess !== undefined) {
        const found = `the reader before ${show(restriction)} did not call seam.end`;
        demand(before.end !== undefined, found, 'source.seam');
        const proven = counted(await this.#readFresh(part, restriction, before.end));
        if (reading.guess === before.end) this.demandSame([counted(reading)], [proven]);
        else reading = proven;
      }
      readings.push((before = counted(reading)));
    }
    return readings;
  }

  /** Demands the same elements, and the same rejects, of two ways to read the same data. */
  demandSame(actual: readonly Reading[], expected: readonly Reading[]): void {
    const elements = (reading: Reading): string[] => reading.elements;
    const rejects = (reading: Reading): string[] =>
      reading.rejects.map(({ code, position }) => `the reject ${show({ code, position })}`);
    const revised = actual.some((reading) => reading.findings.length > 0);
    demand(!revised, 'a reader revised a plan that a whole read accepts', 'source.revise');
    demandSame(actual.flatMap(elements), expected.flatMap(elements), { ordered: this.#ordered });
    demandSame(actual.flatMap(rejects), expected.flatMap(rejects), { ordered: false });
  }

  async #readFresh(part: unknown, restriction: unknown, provenStart?: number): Promise<Reading> {
    const key = show([part, restriction, provenStart]);
    const reading =
      this.#fresh.get(key) ??
      (await this.read({ part, restriction, provenStart, batchSize: 1000 }));
    this.#fresh.set(key, reading);
    return reading;
  }

  async #tearDown(): Promise<void> {
    if (!this.#isSetUp) return;
    this.#isSetUp = false;
    await this.worker.teardown?.();
  }
}

function counted(reading: Reading): Reading {
  if (reading.error !== undefined) throw reading.error as Error;
  return reading;
}
