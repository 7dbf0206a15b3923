import type { EpochView, ReadStep, WriteStep } from '@headrace/pipeline/internal';
import { inStep } from '../bundle/failure.ts';
import type { Output } from '../bundle/task.ts';
import { outsideReads, writesOf, type ExecutionPlan, type Stage } from '../plan/stages.ts';
import type { Environment } from '../run/environment.ts';
import type { Portion, Scope, Staged } from '../run/scope.ts';
import type { Sources } from '../run/sources.ts';
import {
  positionKey,
  startOf,
  statefulReads,
  type Checkpoint,
  type KeptScratch,
} from './checkpoint.ts';
import { Feeds } from './feeds.ts';
import { heldSides, staleSides, stepsBehind, stepsBeside } from './side-inputs.ts';
import type { SideVersions } from './side-inputs.ts';
import { States } from './states.ts';

/** What the epochs before have left. */
export interface Past {
  /** Undefined before the first epoch, which is also the one that reads bounded input. */
  readonly checkpoint: Checkpoint | undefined;
  readonly sides: SideVersions;
  /** When this process began its first epoch, if it has. */
  readonly startedAt?: number;
}

/** One epoch: it tells a pass which stages have work, and works out the checkpoint that follows. */
export class Epoch implements Scope {
  readonly feeds: Feeds;
  readonly states: States;
  readonly #env: Environment;
  readonly #sources: Sources;
  readonly #past: Past;
  readonly #intervalMs: number;
  readonly #stale: readonly WriteStep[];
  /** The ids of the graph's steps that it takes to fill the stale side inputs. */
  readonly #refilling: ReadonlySet<number>;
  readonly #sides: Map<number, KeptScratch & { loadedAt: number }>;

  private constructor(env: Environment, sources: Sources, past: Past, feeds: Feeds, ms: number) {
    this.feeds = feeds;
    this.states = new States(env.graph, feeds, past.checkpoint?.states ?? {}, past.startedAt);
    this.#env = env;
    this.#sources = sources;
    this.#past = past;
    this.#intervalMs = ms;
    this.#stale = staleSides(env.graph, past.sides, feeds.now);
    this.#refilling = stepsBehind(this.#stale, env.graph.steps);
    this.#sides = new Map(past.sides);
  }

  static async begin(
    env: Environment,
    sources: Sources,
    past: Past,
    intervalMs: number,
  ): Promise<Epoch> {
    const feeds = await Feeds.poll(env, sources, past.checkpoint);
    return new Epoch(env, sources, past, feeds, intervalMs);
  }

  /** False if a pass would find nothing to do. */
  get hasWork(): boolean {
    const { graph } = this.#env;
    if (this.#isFirst && outsideReads(graph).some(({ source }) => !source.unbounded)) return true;
    return this.feeds.hasItems || statefulReads(graph).some((read) => this.states.isDue(read));
  }

  get #isFirst(): boolean {
    return this.#past.checkpoint === undefined;
  }

  async prepareSources(): Promise<void> {
    const { graph } = this.#env;
    for (const read of outsideReads(graph)) {
      const wanted = !read.source.unbounded && (this.#isFirst || this.#refilling.has(read.id));
      if (wanted) await this.#sources.prepare(read);
      const columns = this.#past.checkpoint?.positions[positionKey(read, graph)]?.columns;
      if (columns) this.#sources.assume(read, columns);
    }
  }

  heldScratch(): Staged {
    const held = [...this.#past.sides].filter(([id]) => !this.#refilling.has(id));
    return Object.fromEntries(held.map(([id, { staged }]) => [id, [...staged]]));
  }

  portionOf({ read, steps }: Stage, plan: ExecutionPlan, staged: Staged): Portion | undefined {
    const isFed = read.after.some((id) => staged[id] !== undefined);
    if (plan.isUnbounded(read.id)) {
      if (read.after.length === 0) return this.#newInput(read);
      const view: EpochView = this.states.viewOf(read);
      return isFed || this.states.isDue(read) ? { view } : undefined;
    }
    if (this.#isFirst) return {};
    const needed = stepsBehind(this.#stale, [...plan.steps.values()]);
    if (needed.has(read.id)) return { skipped: stepsBeside(needed, steps) };
    // Only the rejects of a side input's refresh can have fed it.
    return isFed ? {} : undefined;
  }

  async took({ read, steps }: Stage, outputs: readonly Output[], staged: Staged): Promise<void> {
    const kept = ({ id }: WriteStep): KeptScratch => {
      const { id: folder, prepared } = this.#env.journal.state.sinks[id]!;
      return { folder, plan: prepared!.plan, staged: [...(staged[id] ?? [])] };
    };
    const writes = writesOf(steps);
    for (const side of heldSides(this.#env.graph)) {
      if (!writes.some(({ id }) => id === side.id)) continue;
      this.#sides.set(side.id, { ...kept(side), loadedAt: this.feeds.now });
    }
    if (!this.#env.graph.isUnbounded(read.id)) return;
    if (read.after.length === 0) return this.feeds.took(read, outputs);
    if (!read.state) return;
    const cursor = await inStep(read, () => read.source.cursor?.(this.#sources.plans[read.id]));
    const carrier = writes.find(({ carriedTo }) => carriedTo === read.id);
    this.states.keep(read, { cursor, carried: carrier && kept(carrier) });
  }

  restart(): void {
    this.states.forget();
  }

  /** True if the epoch has made something that only a commit keeps. */
  get keepsScratch(): boolean {
    return (
      this.states.changed || [...this.#sides].some(([id, v]) => this.#past.sides.get(id) !== v)
    );
  }

  /** What this epoch leaves to the next, once it has committed at `committedAt`. */
  outcome(committedAt: number): Past & { checkpoint: Checkpoint } {
    const { graph } = this.#env;
    const positions = { ...this.#past.checkpoint?.positions };
    for (const read of outsideReads(graph)) {
      const key = positionKey(read, graph);
      const { schema, tables } = this.#sources.descriptions.get(read.id) ?? {};
      const columns = schema || tables ? { schema, tables } : positions[key]?.columns;
      const position = read.source.unbounded ? this.feeds.positionOf(read) : startOf(read);
      positions[key] = { ...position, columns };
    }
    const states = this.states.all;
    const scratch = [...Object.values(states).map((s) => s?.carried), ...this.#sides.values()];
    const folders = scratch.flatMap((each) => each?.folder ?? []);
    const checkpoint = { committedAt, positions, states, folders };
    return { checkpoint, sides: this.#sides, startedAt: this.states.startedAt };
  }

  #newInput(read: ReadStep): Portion | undefined {
    const { items, eager } = this.feeds.listingOf(read);
    if (items.length === 0) return undefined;
    const share = Math.min(1, this.#env.settings.workers / Math.max(1, eager));
    const limit = { endsAt: Date.now() + this.#intervalMs, sliceMs: this.#intervalMs * share };
    return { listed: items, limit };
  }
}
