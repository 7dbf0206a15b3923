import {
  applyEntry,
  checkFormat,
  emptyState,
  type EpochSums,
  type RunEntry,
  type RunLog,
  type RunState,
} from '@headrace/engine/internal';
import { FORMAT } from '../../protocol.ts';
import { superseded, type FencedLog } from './fenced-log.ts';

/** What the journal keeps beside the engine's entries. */
export interface Heading {
  /** The id under which the run first began. */
  readonly runId: string;
  /** Of the graph that the entries are about. */
  readonly fingerprint: string;
  /** The workflow execution that wrote this, and what that has committed. */
  readonly execution: string;
  readonly sums: EpochSums;
  /** True if that execution went on from another. */
  readonly resumed: boolean;
}

interface Base {
  readonly format: number;
  readonly heading: Heading;
  readonly state: RunState;
}

export type JournalLog = FencedLog<Base, RunEntry>;

/** The journal of an unbounded run. It is all in staging, so that it outlives any workflow. */
export class HomeJournal implements RunLog {
  readonly state: RunState;
  /** As the last coordinator left it. Undefined if there was none. */
  readonly found: Heading | undefined;
  /** Set once a write has failed. It may yet count, so only a new turn can tell how things stand. */
  broken: unknown;
  readonly #log: JournalLog;
  #heading!: () => Heading;

  private constructor(log: JournalLog, state: RunState, found: Heading | undefined) {
    this.#log = log;
    this.state = state;
    this.found = found;
  }

  static async read(log: JournalLog, folder: string): Promise<HomeJournal> {
    const { base, entries = [] } = (await log.read()) ?? {};
    if (base) checkFormat(folder, base.format, FORMAT);
    const state = base?.state ?? emptyState();
    for (const entry of entries) applyEntry(state, entry);
    return new HomeJournal(log, state, base?.heading);
  }

  /** Opens the journal for writing. `heading` is asked now, and again after each epoch. */
  begin(heading: () => Heading): Promise<void> {
    this.#heading = heading;
    return this.#rebase(this.state);
  }

  async record(entry: RunEntry): Promise<void> {
    if (this.broken) throw superseded(this.broken);
    try {
      if (entry.type !== 'epoch') await this.#log.append(entry);
      else await this.#rebase({ ...emptyState(), checkpoint: entry.checkpoint });
    } catch (error) {
      this.broken = error;
      throw superseded(error);
    }
    applyEntry(this.state, entry);
  }

  #rebase(state: RunState): Promise<void> {
    return this.#log.rebase({ format: FORMAT, heading: this.#heading(), state });
  }
}
