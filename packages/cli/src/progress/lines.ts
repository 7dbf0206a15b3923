import type { EpochEvent, ProgressEvent, RunEvent } from '@headrace/engine';
import type { Log } from '../output/log.ts';
import type { Unit } from '../output/units.ts';
import type { Display } from './display.ts';
import { epochFacts, isNews, stageFacts, standingOf } from './facts.ts';
import { Meters, type Reading } from './meter.ts';

/** A line comes this often at first, and after the first few once a minute. */
const EARLY_MS = 10_000;
const EARLY_LINES = 6;
const LATE_MS = 60_000;

/** Progress for a log. A short run has none, unless it is `detailed`. */
export class LineDisplay implements Display {
  readonly #log: Log;
  readonly #unit: Unit;
  readonly #detailed: boolean;
  readonly #meters = new Meters();
  /** Stages that had a line while they ran, and so get one when they end. */
  readonly #told = new Set<string>();
  #unbounded = false;
  #epoch: EpochEvent | undefined;
  #epochIsNews = false;
  #timer: NodeJS.Timeout | undefined;
  #lines = 0;

  /** `detailed` adds the end of every stage, and never slows down. */
  constructor(log: Log, unit: Unit, detailed: boolean) {
    this.#log = log;
    this.#unit = unit;
    this.#detailed = detailed;
  }

  show(event: RunEvent): void {
    if (event.type === 'start') this.#unbounded = event.unbounded;
    if (event.type === 'progress') this.#onProgress(event);
    if (event.type === 'epoch') this.#onEpoch(event);
  }

  close(): void {
    clearTimeout(this.#timer);
  }

  #onProgress(event: ProgressEvent): void {
    const now = performance.now();
    this.#meters.add(event, now);
    if (event.share !== 1) return this.#tellSoon();
    const wasTold = this.#told.delete(event.stage);
    if (wasTold || (this.#detailed && !this.#unbounded))
      this.#tellStage(this.#meters.read(now).find(({ stage }) => stage === event.stage)!);
  }

  #onEpoch(event: EpochEvent): void {
    this.#meters.clear();
    this.#epochIsNews ||= isNews(event, this.#epoch);
    this.#epoch = event;
    if (this.#epochIsNews) this.#tellSoon();
  }

  #tellSoon(): void {
    const ms = this.#detailed || this.#lines < EARLY_LINES ? EARLY_MS : LATE_MS;
    this.#timer ??= setTimeout(() => this.#tell(), ms).unref();
  }

  #tell(): void {
    this.#timer = undefined;
    const going = this.#meters.read(performance.now()).filter(({ share }) => share !== 1);
    // The stages of an unbounded run come and go, and only one that drags on is worth a line.
    const slow = going.filter(
      ({ seconds, rows }) => !this.#unbounded || (rows > 0 && seconds * 1000 > EARLY_MS),
    );
    if (this.#epochIsNews || slow.length > 0) this.#lines++;
    if (this.#epochIsNews) {
      const epoch = this.#epoch!;
      this.#log('info', `So far: ${epochFacts(epoch, this.#unit).join(', ')}.`, { ...epoch });
      this.#epochIsNews = false;
    }
    for (const reading of slow) {
      this.#told.add(reading.stage);
      this.#tellStage(reading);
    }
    if (going.length > 0) this.#tellSoon();
  }

  #tellStage(reading: Reading): void {
    const facts = stageFacts(reading, this.#unit).join(', ');
    this.#log('info', `${reading.stage}: ${standingOf(reading)}; ${facts}.`, { ...reading });
  }
}
