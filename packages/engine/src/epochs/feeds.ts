import type { Outlook } from '@headrace/core';
import type { ClockedOutlook } from '@headrace/core/internal';
import type { ReadStep } from '@headrace/pipeline/internal';
import { inStep } from '../bundle/failure.ts';
import type { Output } from '../bundle/task.ts';
import { outsideReads } from '../plan/stages.ts';
import type { Environment } from '../run/environment.ts';
import { resumableParts } from '../run/resumable-parts.ts';
import type { Sources } from '../run/sources.ts';
import { positionKey, startOf, type Checkpoint, type Position } from './checkpoint.ts';
import { advance, backlogOf, isExhausted, listingOf, type Listing } from './position.ts';

interface Feed {
  readonly before: Position;
  readonly listing: Listing;
  after: Position;
}

/** The unbounded sources of one epoch: what each has to read, and where that leaves it. */
export class Feeds {
  /** The time at which the epoch began, by the run's clock. */
  readonly now: number;
  readonly #manualClock: boolean;
  readonly #sources: Sources;
  readonly #feeds = new Map<number, Feed>();

  private constructor(sources: Sources, now: number, manualClock: boolean) {
    this.#sources = sources;
    this.now = now;
    this.#manualClock = manualClock;
  }

  /** Prepares each unbounded source, and asks it what is new. */
  static async poll(
    env: Environment,
    sources: Sources,
    checkpoint: Checkpoint | undefined,
  ): Promise<Feeds> {
    const began = Date.now();
    const polled = [];
    for (const read of outsideReads(env.graph).filter(({ source }) => source.unbounded)) {
      const stored = checkpoint?.positions[positionKey(read, env.graph)];
      // With no position yet, it goes on from where one-off runs have left its cursor.
      await sources.prepare(read, stored ? { cursor: stored.cursor } : {});
      const before = stored ?? startOf(read);
      polled.push({
        read,
        before,
        found: await discover(env, read, sources.plans[read.id], before),
      });
    }
    const scripted = polled.flatMap(({ found }) => found.outlook.now ?? []);
    const now = scripted.length > 0 ? Math.max(...scripted) : began;
    const feeds = new Feeds(sources, now, scripted.length > 0);
    for (const { read, before, found } of polled) {
      const listing = await inStep(read, () => listingOf(read.source, before, found, now));
      feeds.#feeds.set(read.id, { before, listing, after: before });
      if (listing.items.length === 0) await feeds.took(read, []);
    }
    return feeds;
  }

  listingOf(read: ReadStep): Listing {
    return this.#feeds.get(read.id)!.listing;
  }

  /** After this epoch's reading, once `took` has been told of it. */
  positionOf(read: ReadStep): Position {
    return this.#feeds.get(read.id)!.after;
  }

  get hasItems(): boolean {
    return [...this.#feeds.values()].some(({ listing }) => listing.items.length > 0);
  }

  /** True if a source has held back input that it could list at once. */
  get hasMore(): boolean {
    return [...this.#feeds.values()].some(({ listing }) => (listing.outlook.backlog ?? 0) > 0);
  }

  get areExhausted(): boolean {
    return [...this.#feeds.values()].every(({ after }) => isExhausted(after));
  }

  get backlog(): number {
    const each = [...this.#feeds.values()].map((f) => backlogOf(f.after, f.listing.outlook));
    return each.reduce((sum, backlog) => sum + backlog, 0);
  }

  async took(read: ReadStep, outputs: readonly Output[]): Promise<void> {
    const feed = this.#feeds.get(read.id)!;
    const cursor = await inStep(read, () => read.source.cursor?.(this.#sources.plans[read.id]));
    const ended = this.#manualClock ? this.now : Date.now();
    const reading = { outputs, cursor, began: this.now, ended };
    feed.after = advance(read.source, feed.before, feed.listing, reading);
  }
}

async function discover(
  env: Environment,
  read: ReadStep,
  plan: unknown,
  { ended }: Position,
): Promise<{ parts: unknown[]; outlook: ClockedOutlook }> {
  const parts: unknown[] = [];
  if (!ended)
    for await (const part of resumableParts(env, read, { ...env.ctx, plan })) parts.push(part);
  const outlook: Outlook = await inStep(read, () => read.source.outlook?.(plan) ?? {});
  return { parts, outlook: ended ? { ...outlook, ended } : outlook };
}
