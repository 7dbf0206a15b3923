import { setTimeout as sleep } from 'node:timers/promises';
import type { FileInfo } from '@headrace/core';
import type { OuterFile } from '../input/expansion.ts';
import { classify, type Found } from '../input/file-source.ts';
import { fileOf } from '../input/inputs.ts';
import { EPOCH, type Feed, type FeedContext, type Round } from './feed.ts';
import { markAt } from './log-file.ts';
import { absences, checksum, decodeSeen, encodeSeen, keyOf, type SeenFiles } from './seen-files.ts';
import type { Survey } from './survey.ts';

/** A poll that has nothing else to give waits this long for a file to settle. */
const LONGEST_WAIT_MS = 1000;
/**
 * A folder's times show new names, but not a file that is rewritten in place. So while they stand
 * still, a large inbox is listed only now and then: once a second for every thousand files.
 */
const REST = { fromFiles: 1000, msPerFile: 1, longestMs: 60_000 };

/** A version of a file that has not been read. */
interface Arrival {
  readonly key: string;
  readonly file: FileInfo;
  /** An archive is listed once for each glob that looks into it. */
  readonly listed: OuterFile[];
  /** When it will have been watched for long enough, by the monotonic clock. */
  readonly due: number;
  /** True if it was seen to change while it was watched. */
  readonly restless: boolean;
}

interface Listing {
  readonly at: number;
  readonly keys: ReadonlySet<string>;
  readonly inputs: ReadonlySet<number>;
}

/** Gives each version of each file once. Its position is the encoded `SeenFiles`. */
export class Inbox implements Feed<string> {
  readonly name = 'watch';
  readonly #settleMs: number;
  #known: { readonly position: string; readonly seen: SeenFiles } = {
    position: '',
    seen: new Map(),
  };
  #arrivals = new Map<string, Arrival>();
  #rest: { readonly survey: Survey; readonly until: number } | undefined;

  constructor(settle: number) {
    this.#settleMs = settle * 1000;
  }

  async poll(position: string | undefined = '', ctx: FeedContext): Promise<Round<string>> {
    const { survey, signal } = ctx;
    const rest = this.#rest;
    if (position !== this.#known.position) this.#known = { position, seen: decodeSeen(position) };
    else if (rest && performance.now() < rest.until && rest.survey.isCurrent()) {
      return { found: [], backlog: 0, position };
    }
    this.#rest = undefined;
    let listing = await this.#list(survey);
    const due = this.#worthWaitingFor(listing.at);
    if (due !== undefined) {
      while (performance.now() < due) await sleep(due - performance.now(), undefined, { signal });
      listing = await this.#list(survey);
    }
    const round = await this.#take(listing, ctx);
    const { size } = listing.keys;
    if (this.#arrivals.size === 0 && size >= REST.fromFiles) {
      this.#rest = { survey, until: listing.at + Math.min(REST.longestMs, size * REST.msPerFile) };
    }
    return round;
  }

  /** Settling is watched, not worked out from a file's times, which copying and other clocks set. */
  async #list(survey: Survey): Promise<Listing> {
    const at = performance.now();
    const files = await survey.list();
    const settled = performance.now() + this.#settleMs;
    const [keys, inputs, arrivals] = [
      new Set<string>(),
      new Set<number>(),
      new Map<string, Arrival>(),
    ];
    for (const outer of files) {
      const file = fileOf(outer);
      const key = keyOf(file.path);
      keys.add(key);
      inputs.add(outer.input);
      // An empty file holds no record, and is how one looks whose writer has yet to begin.
      if (file.size === 0 || this.#known.seen.get(key)?.version === checksum(file.version))
        continue;
      if (arrivals.get(key)?.listed.push(outer)) continue;
      const before = this.#arrivals.get(key);
      const isSame = before?.file.version === file.version;
      const waits = survey.isLocal(outer.input) && this.#settleMs > 0;
      const due = !waits ? 0 : isSame ? before.due : settled;
      const restless = isSame ? before.restless : before !== undefined;
      arrivals.set(key, { key, file, listed: [outer], due, restless });
    }
    this.#arrivals = arrivals;
    return { at, keys, inputs };
  }

  #worthWaitingFor(listedAt: number): number | undefined {
    let soonest = Infinity;
    for (const { due, restless } of this.#arrivals.values()) {
      if (due <= listedAt) return undefined;
      if (!restless) soonest = Math.min(soonest, due);
    }
    return soonest - performance.now() <= LONGEST_WAIT_MS ? soonest : undefined;
  }

  async #take({ at, keys, inputs }: Listing, ctx: FeedContext): Promise<Round<string>> {
    const { survey } = ctx;
    const { seen } = this.#known;
    const changes = absences(seen, keys, inputs, Date.now());
    const found: Found[] = [];
    let [files, bytes, backlog] = [0, 0, 0];
    // The longest waiting go first, so that a steady stream of new names starves none.
    const ready = [...this.#arrivals.values()]
      .filter(({ due }) => due <= at)
      .sort((a, b) => a.due - b.due);
    for (const { key, file, listed } of ready) {
      if (backlog > 0 || files === EPOCH.files || (files > 0 && bytes + file.size > EPOCH.bytes)) {
        backlog += file.size;
        continue;
      }
      const { input } = listed[0]!;
      const version = checksum(file.version);
      const likeness = survey.isLocal(input) ? likenessOf(file) : version;
      changes.set(key, { version, likeness, input, missed: 0 });
      if (seen.get(key)?.likeness === likeness) continue;
      if (seen.has(key)) {
        ctx.notice(
          `${file.path} has changed, so all of it is read as a new file. To read only what is added to a file, use --follow.`,
        );
      }
      [files, bytes] = [files + 1, bytes + file.size];
      for (const outer of listed) {
        for await (const part of survey.open(outer))
          found.push(await classify(part, survey.inputs));
      }
    }
    if (changes.size > 0) {
      const next = new Map(seen);
      for (const [key, change] of changes) {
        if (change) next.set(key, change);
        else next.delete(key);
      }
      this.#known = { position: encodeSeen(next), seen: next };
    }
    return { found, backlog, position: this.#known.position };
  }
}

/** A local version ends in the inode's number, which a new mount may change. Content stands in. */
function likenessOf({ path, size, version }: FileInfo): number {
  return checksum(`${version.slice(0, version.lastIndexOf('-'))} ${markAt(path, size)}`);
}
