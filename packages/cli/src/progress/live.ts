import type { EpochEvent, RunEvent } from '@headrace/engine';
import type { Unit } from '../output/units.ts';
import type { Display } from './display.ts';
import { isNews } from './facts.ts';
import { linesOf, type Terminal } from './frame.ts';
import { Meters, type Reading } from './meter.ts';
import { Screen } from './screen.ts';

/** A run that is over sooner draws nothing. */
const REDRAW_MS = 250;
/** A stage of an unbounded run shows only once it has taken this long. */
const SLOW_SECONDS = 2;

/** Progress that is redrawn in place on a terminal. It draws only what has changed. */
export class LiveDisplay implements Display {
  readonly #unit: Unit;
  readonly #fallback: Display;
  readonly #meters = new Meters();
  #screen: Screen | undefined;
  #unbounded = false;
  #epoch: EpochEvent | undefined;
  #timer: NodeJS.Timeout | undefined;
  /** The latest events of each kind, for the fallback to begin from. */
  readonly #latest = new Map<RunEvent['type'], RunEvent>();

  /** `fallback` takes over if another program may be printing on the terminal. */
  constructor(unit: Unit, fallback: Display) {
    this.#unit = unit;
    this.#fallback = fallback;
    this.#screen = new Screen(
      () => this.#drawSoon(),
      () => this.#fallBack(),
    );
  }

  show(event: RunEvent): void {
    if (!this.#screen) return this.#fallback.show(event);
    this.#latest.set(event.type, event);
    if (event.type === 'start') this.#unbounded = event.unbounded;
    if (event.type === 'progress') this.#meters.add(event, performance.now());
    if (event.type === 'epoch') {
      this.#meters.clear();
      if (isNews(event, this.#epoch)) this.#epoch = event;
    }
    this.#drawSoon();
  }

  close(): void {
    clearTimeout(this.#timer);
    this.#screen?.close();
    this.#screen = undefined;
    this.#fallback.close();
  }

  #fallBack(): void {
    this.close();
    for (const event of this.#latest.values()) this.#fallback.show(event);
  }

  #drawSoon(): void {
    this.#timer ??= setTimeout(() => this.#draw(), REDRAW_MS).unref();
  }

  #draw(): void {
    this.#timer = undefined;
    const all = this.#meters.read(performance.now());
    const stages = all.filter(
      ({ seconds, rows }) => !this.#unbounded || (rows > 0 && seconds >= SLOW_SECONDS),
    );
    const frame = { stages, status: this.#status(all), epoch: this.#epoch, unit: this.#unit };
    this.#screen?.draw(linesOf(frame, terminal()));
    if (all.some(({ share }) => share !== 1)) this.#drawSoon();
  }

  #status(stages: readonly Reading[]): string | undefined {
    if (this.#unbounded) return 'Watching for input. Ctrl-C drains.';
    return stages.length > 0 && stages.every(({ share }) => share === 1) ? 'Finishing…' : undefined;
  }
}

function terminal(): Terminal {
  const { stderr } = process;
  // A terminal that was never given a size says 0. `hasColors` heeds NO_COLOR and FORCE_COLOR.
  return { columns: stderr.columns || 80, rows: stderr.rows || 24, color: stderr.hasColors() };
}
