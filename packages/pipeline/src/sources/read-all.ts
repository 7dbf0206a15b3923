import {
  HeadraceError,
  messageOf,
  type Batch,
  type Context,
  type Description,
  type Place,
  type ReadContext,
  type RestrictionTracker,
  type Source,
  type SourceContext,
} from '@headrace/core';
import type { Stored } from '../exchange/scratch-file.ts';
import type { ScratchReadContext } from '../exchange/scratch.ts';
import { loadSpools, spoolSink } from '../exchange/spool.ts';
import { addScratchRead, addScratchWrite, remade, type Lineage } from '../lineage.ts';
import type { SchemaOptions } from '../step-options.ts';
import { bytesIn, checkFitsInMemory, filesOf } from '../transforms/side-input.ts';
import { checkFunction, notPromised } from '../user-code.ts';
import { checkBounded, findingsBySource, nestedContext, prepareNested } from './nested.ts';

type SourceFor = (element: never) => Source<unknown>;
type Tracker = RestrictionTracker<unknown, unknown>;

interface Plan {
  readonly runId: string;
  readonly elements: readonly Stored[];
}

/** It names its element by index, since the element may hold a secret. */
interface Part {
  readonly element: number;
  readonly plan: unknown;
  readonly part: unknown;
}

interface Prepared {
  readonly source: Source<unknown>;
  readonly plan: unknown;
}

export function addReadAll(input: Lineage, sourceFor: SourceFor, options: SchemaOptions): Lineage {
  checkFunction(sourceFor, 'readAll');
  const { name = 'readAll', schema } = options;
  const write = addScratchWrite(input, `${name} (input)`, spoolSink());
  const source = new AllSources(sourceFor, name);
  return addScratchRead(input.graph, name, [write], source, remade([], schema));
}

/** The parts of every element's source, as the parts of one. They are split and shared as any are. */
class AllSources implements Source<unknown, Part, unknown, unknown, Plan> {
  readonly name: string;
  readonly settings: unknown;
  readonly #sourceFor: SourceFor;
  #loaded: { readonly files: string; readonly elements: readonly unknown[] } | undefined;
  #recent: { readonly element: number; readonly source: Source<unknown> } | undefined;
  /** On the coordinator: the sources that are prepared, and each one's rounds of findings. */
  readonly #prepared = new Map<number, Prepared>();
  readonly #findings = new Map<number, unknown[][]>();
  /** On a worker: the one source that is set up. */
  #active: { readonly element: number; readonly source: Source<unknown> } | undefined;

  constructor(sourceFor: SourceFor, name: string) {
    this.name = name;
    this.settings = String(sourceFor);
    this.#sourceFor = sourceFor;
  }

  async prepare({ runId, staged, epoch }: ScratchReadContext): Promise<Plan> {
    const elements = staged.flat() as Stored[];
    checkFitsInMemory(bytesIn(elements), this.name, 'Name the inputs with fewer, wider globs.');
    // Findings are filed by index, and each epoch has elements of its own.
    if (epoch && this.#loaded?.files !== filesOf(elements)) this.#findings.clear();
    return { runId, elements };
  }

  async release(): Promise<void> {
    const prepared = [...this.#prepared.values()];
    this.#prepared.clear();
    const ends = await Promise.allSettled(prepared.map(async (p) => p.source.release?.(p.plan)));
    for (const end of ends) if (end.status === 'rejected') throw end.reason;
  }

  /** Any source that is yet to be prepared may rest on a sample. */
  describe(): Description {
    return { provisional: true };
  }

  /** The revised plans travel in the parts, so this one's own stays as it is. */
  revise(plan: Plan, findings: readonly unknown[]): Plan {
    for (const [element, round] of findingsBySource(findings)) {
      this.#findings.set(element, [...(this.#findings.get(element) ?? []), round]);
    }
    return plan;
  }

  async *discover(ctx: SourceContext<Plan>): AsyncIterable<Part> {
    for (const element of (await this.#load(ctx.plan, ctx)).keys()) {
      let prepared = this.#prepared.get(element);
      if (!prepared) {
        const source = this.#sourceOf(element);
        prepared = { source, plan: await prepareNested(source, { ...ctx, runId: ctx.plan.runId }) };
        this.#prepared.set(element, prepared);
      }
      const { source } = prepared;
      const rounds = this.#findings.get(element) ?? [];
      const plan = rounds.reduce((last, round) => source.revise!(last, round), prepared.plan);
      for await (const part of source.discover({ ...ctx, plan })) yield { element, plan, part };
    }
  }

  restriction({ element, part }: Part): unknown {
    return this.#sourceOf(element).restriction(part);
  }

  size({ element, part }: Part, restriction: unknown): number {
    return this.#sourceOf(element).size(part, restriction);
  }

  split({ element, part }: Part, restriction: unknown, targetSize: number): Iterable<unknown> {
    return this.#sourceOf(element).split?.(part, restriction, targetSize) ?? [restriction];
  }

  tracker(restriction: unknown, { element, part }: Part): Tracker {
    return this.#sourceOf(element).tracker(restriction, part);
  }

  async setup(plan: Plan, ctx: Context): Promise<void> {
    await this.#load(plan, ctx);
  }

  async teardown(): Promise<void> {
    const active = this.#active;
    this.#active = undefined;
    await active?.source.teardown?.();
  }

  async *read(
    { element, plan, part }: Part,
    tracker: Tracker,
    ctx: ReadContext<Plan>,
  ): AsyncIterable<Batch<unknown>> {
    if (this.#active?.element !== element) {
      await this.teardown();
      const source = this.#sourceOf(element);
      await source.setup?.(plan, ctx);
      this.#active = { element, source };
    }
    yield* this.#active.source.read(part, tracker, nestedContext(ctx, element, plan));
  }

  async locate(
    { element, plan, part }: Part,
    positions: readonly number[],
    ctx: SourceContext<Plan>,
  ): Promise<Place[]> {
    await this.#load(ctx.plan, ctx);
    const source = this.#sourceOf(element);
    const places = await source.locate?.(part, positions, { ...ctx, plan });
    return places ?? positions.map(() => ({ location: source.name }));
  }

  async #load({ elements: staged }: Plan, ctx: Context): Promise<readonly unknown[]> {
    const files = filesOf(staged);
    if (this.#loaded?.files !== files) {
      this.#loaded = { files, elements: (await loadSpools(staged, ctx)).elements };
      this.#recent = undefined;
      await this.teardown();
    }
    return this.#loaded.elements;
  }

  #sourceOf(element: number): Source<unknown> {
    if (this.#recent?.element !== element) {
      const source = this.#prepared.get(element)?.source ?? this.#make(element);
      this.#recent = { element, source };
    }
    return this.#recent.source;
  }

  #make(element: number): Source<unknown> {
    try {
      const source = this.#sourceFor(this.#loaded!.elements[element] as never);
      const hint = 'Read it with p.read(), and bring several together with p.flatten().';
      return checkBounded(notPromised(source, 'readAll()'), 'readAll', hint);
    } catch (cause) {
      if (cause instanceof HeadraceError) throw cause;
      const message = `Step "${this.name}" failed: ${messageOf(cause)}`;
      throw new HeadraceError('USER_ERROR', message, { cause });
    }
  }
}
