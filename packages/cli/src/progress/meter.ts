import type { ProgressEvent } from '@headrace/engine';

/** Rates are of about this much of the recent past. */
const WINDOW_MS = 10_000;
/** Over less than this, a rate says more of start-up than of the run. */
const MIN_WINDOW_MS = 300;

export interface Reading extends ProgressEvent {
  /** Since the stage began, and no further than its end. */
  readonly seconds: number;
  readonly rowsPerSecond: number | undefined;
  readonly bytesPerSecond: number | undefined;
  readonly secondsLeft: number | undefined;
}

interface Sample {
  readonly at: number;
  readonly event: ProgressEvent;
}

/** Turns the events of one go through a stage into rates and a time left. Times are milliseconds. */
class Meter {
  readonly #first: Sample;
  #samples: Sample[];

  constructor(first: Sample) {
    this.#first = first;
    this.#samples = [first];
  }

  get isDone(): boolean {
    return this.#samples.at(-1)!.event.share === 1;
  }

  add(sample: Sample): void {
    // What a resume kept arrives all at once, so rates count from the event after the first.
    const earlier = this.#samples.filter((each) => each !== this.#first);
    const recent = earlier.findLastIndex(({ at }) => at <= sample.at - WINDOW_MS);
    this.#samples = [...earlier.slice(Math.max(0, recent)), sample];
  }

  read(now: number): Reading {
    const latest = this.#samples.at(-1)!;
    const { event } = latest;
    const to = this.isDone ? latest.at : now;
    // A stage that has stalled sends nothing, and its rates fall to zero.
    const from = this.#samples.findLast(({ at }) => at <= to - WINDOW_MS) ?? this.#samples[0]!;
    const rate = (figure: 'rows' | 'bytes', since: Sample): number | undefined =>
      since === latest && to - since.at < WINDOW_MS
        ? undefined
        : perSecond(event[figure] - since.event[figure], to - since.at);
    const listed = this.#samples.find(
      ({ at, event }) => at >= from.at && event.share !== undefined,
    );
    const pace = listed && perSecond((event.share ?? 0) - listed.event.share!, to - listed.at);
    return {
      ...event,
      seconds: Math.round(to - this.#first.at) / 1000,
      rowsPerSecond: rate('rows', from),
      bytesPerSecond: rate('bytes', from),
      secondsLeft: pace && !this.isDone ? Math.ceil((1 - event.share!) / pace) : undefined,
    };
  }
}

/** The stages that have begun, in order. A stage that runs again takes the place of its last go. */
export class Meters {
  readonly #meters = new Map<string, Meter>();

  add(event: ProgressEvent, at: number): void {
    // On Temporal, the end of a stage may fall between two looks at it.
    for (const [stage, other] of this.#meters)
      if (stage !== event.stage && !other.isDone) this.#meters.delete(stage);
    const meter = this.#meters.get(event.stage);
    if (meter && !meter.isDone) meter.add({ at, event });
    else if (!meter || event.share !== 1) this.#meters.set(event.stage, new Meter({ at, event }));
  }

  read(now: number): Reading[] {
    return Array.from(this.#meters.values(), (meter) => meter.read(now));
  }

  clear(): void {
    this.#meters.clear();
  }
}

function perSecond(change: number, ms: number): number | undefined {
  return ms < MIN_WINDOW_MS ? undefined : (Math.max(0, change) / ms) * 1000;
}
