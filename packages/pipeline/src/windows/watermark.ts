import type { EpochView, Stateful } from '../graph.ts';
import { FORMAT, stored } from '../state/format.ts';
import { lastStart, type WindowSpec } from './windows.ts';

/** What a `window` step remembers between epochs. Times are milliseconds since 1970. */
export interface WindowCursor {
  readonly format: number;
  /** Its watermark when it last ran. */
  readonly watermark: number;
  /** The greatest event time that it has seen. */
  readonly greatest: number;
  /** When an element last came, by the run's clock. */
  readonly heardAt: number;
}

const FIRST: WindowCursor = {
  format: FORMAT,
  watermark: -Infinity,
  greatest: -Infinity,
  heardAt: Infinity,
};

/** Decides how far event time has come for one `window` step. Windows that end by then close. */
export class WindowWatermark implements Stateful {
  readonly #spec: WindowSpec;
  readonly #lateness: number;
  readonly #idle: number;

  /** `lateness` and `idle` are milliseconds. */
  constructor(spec: WindowSpec, lateness: number, idle: number) {
    this.#spec = spec;
    this.#lateness = lateness;
    this.#idle = idle;
  }

  /** A jump past the last window follows from no watermark upstream, so it has to be stored. */
  isDue(view: EpochView): boolean {
    const cursor = cursorIn(view);
    return this.#isOver(view, cursor) && cursor.watermark < this.#lastEnd(cursor);
  }

  watermarkOf(view: EpochView): number {
    return this.#given(view.watermark, cursorIn(view));
  }

  /** What this epoch's elements are judged against. None of them has a say in it. */
  before(view: EpochView): number {
    return this.#given(view.watermarkBefore, cursorIn(view));
  }

  /** The cursor after an epoch whose greatest event time was `greatest`: -Infinity, if none came. */
  advance(view: EpochView, greatest: number): WindowCursor {
    const last = cursorIn(view);
    const cursor = {
      ...last,
      greatest: Math.max(last.greatest, greatest),
      heardAt: greatest === -Infinity ? last.heardAt : view.now,
    };
    // Input that has ended may go on in another run, so Infinity is not stored.
    const reached = this.#given(view.watermark === Infinity ? undefined : view.watermark, cursor);
    const jump = this.#isOver(view, cursor) ? this.#lastEnd(cursor) : -Infinity;
    return { ...cursor, watermark: Math.max(reached, jump) };
  }

  #given(upstream: number | undefined, { watermark, greatest }: WindowCursor): number {
    return Math.max(watermark, (upstream ?? greatest) - this.#lateness);
  }

  /** Input may have piled up while the run was stopped, so that time does not count as idle. */
  #isOver({ now, startedAt, watermark }: EpochView, { heardAt }: WindowCursor): boolean {
    return watermark === Infinity || now - Math.max(heardAt, startedAt) >= this.#idle;
  }

  #lastEnd({ greatest }: WindowCursor): number {
    return lastStart(this.#spec, greatest) + this.#spec.size;
  }
}

function cursorIn(view: EpochView): WindowCursor {
  return stored(view.cursor as WindowCursor | undefined) ?? FIRST;
}
