import type { ScratchReadContext } from '../exchange/scratch.ts';
import type { EpochView, Stateful } from '../graph.ts';
import { greatestTimeIn } from '../time/stamped.ts';
import { holdingsIn } from './carried.ts';
import { lastClock } from './stateful-shuffle.ts';

/** The times that one epoch of a step with per-key state goes by, in milliseconds since 1970. */
export interface ExpiryClock {
  /** By the run's clock. */
  readonly now: number;
  /** State that expires by then has done so before any of this epoch's elements reaches it. */
  readonly before: number;
  /** State that expires by then leaves the store in this epoch. */
  readonly after: number;
  /** The greatest event time seen. */
  readonly greatest: number;
}

/** A sweep rewrites all state, so sweeps are a tenth of the lifetime apart, within these bounds. */
const MIN_SWEEP_MS = 5000;
const MAX_SWEEP_MS = 60_000;

/** Decides when per-key state expires. A key's stamp runs from its last element to its expiry. */
export class Expiry implements Stateful {
  /** In milliseconds. */
  readonly lifetime: number;
  readonly byEventTime: boolean;
  readonly #emits: boolean;

  /** `emits` says whether expiry can give output. */
  constructor(lifetime: number, byEventTime: boolean, emits: boolean) {
    this.lifetime = lifetime;
    this.byEventTime = byEventTime;
    this.#emits = emits;
  }

  clockFor({ epoch, staged }: ScratchReadContext): ExpiryClock {
    if (!epoch) return { now: 0, before: -Infinity, after: Infinity, greatest: -Infinity };
    const seen = greatestSeen(epoch);
    const greatest = greatestTimeIn(staged, seen);
    const before = this.byEventTime ? (epoch.watermarkBefore ?? seen) : epoch.now;
    return { now: epoch.now, before, after: this.#timeIn(epoch, greatest), greatest };
  }

  isDue(view: EpochView): boolean {
    const { runs, end } = holdingsIn(view);
    const time = this.#timeIn(view, greatestSeen(view));
    if (runs.length === 0 || time < end) return false;
    const last = lastClock(view) as ExpiryClock;
    const spacing = Math.min(Math.max(this.lifetime / 10, MIN_SWEEP_MS), MAX_SWEEP_MS);
    return time - last.after >= spacing || view.now - last.now >= spacing;
  }

  /** What a key emits on expiry may bear the time of its last element, and is then not late. */
  watermarkOf(view: EpochView): number | undefined {
    if (!this.byEventTime || !this.#emits) return view.watermark;
    return Math.min(view.watermark ?? greatestSeen(view), holdingsIn(view).start);
  }

  #timeIn({ now, watermark }: EpochView, greatest: number): number {
    if (watermark === Infinity) return Infinity;
    return this.byEventTime ? (watermark ?? greatest) : now;
  }
}

function greatestSeen(view: EpochView): number {
  return (lastClock(view) as ExpiryClock | undefined)?.greatest ?? -Infinity;
}
