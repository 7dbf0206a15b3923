import { setTimeout as sleep } from 'node:timers/promises';
import type { FileInfo } from '@headrace/core';
import type { OuterFile } from '../input/expansion.ts';
import { classify, type Found } from '../input/file-source.ts';
import { fileOf } from '../input/inputs.ts';
import { EPOCH, type AddedPart, type Feed, type FeedContext, type Round } from './feed.ts';
import { contentOf, startOfAdded } from './revisit.ts';
import {
  absences,
  checksum,
  decodeSeen,
  encodeSeen,
  keyOf,
  type Seen,
  type SeenFiles,
} from './seen-files.ts';
import type { Survey } from './survey.ts';
import { writersOf } from './writers.ts';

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
  /** When it will have been watched for long enough, by the monotonic clock. 0 if it need not wait. */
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

  /** The longest waiting go first, so that a steady stream of new names starves none. */
  async #ready(listedAt: number, { notice }: FeedContext): Promise<Arrival[]> {
    const settled = [...this.#arrivals.values()].filter(({ due }) => due <= listedAt);
    const waited = settled.filter(({ due }) => due > 0);
    const writers = await writersOf(waited.map(({ file }) => file.path));
    for (const [path, pid] of writers) {
      notice(
        `${path} is open for writing in process ${pid}, so it is read once that closes it. To read a file as it grows, use --follow.`,
      );
    }
    return settled.filter(({ file }) => !writers.has(file.path)).sort((a, b) => a.due - b.due);
  }

  async #take({ at, keys, inputs }: Listing, ctx: FeedContext): Promise<Round<string>> {
    const { seen } = this.#known;
    const changes = absences(seen, keys, inputs, Date.now());
    const ready = await this.#ready(at, ctx);
    const byVersion = new Map<number, Seen>();
    if (ready.length > 0) for (const each of seen.values()) byVersion.set(each.version, each);
    const found: Found<AddedPart>[] = [];
    const repeats: string[] = [];
    let [files, bytes, backlog] = [0, 0, 0];
    for (const { key, file, listed } of ready) {
      const { path, size } = file;
      if (backlog > 0 || files === EPOCH.files || (files > 0 && bytes + size > EPOCH.bytes)) {
        backlog += size;
        continue;
      }
      [files, bytes] = [files + 1, bytes + size];
      const { input } = listed[0]!;
      const [before, version] = [seen.get(key), checksum(file.version)];
      const local = ctx.survey.isLocal(input) ? await contentOf(file, before, ctx.signal) : null;
      changes.set(key, { version, content: local?.content ?? 0, size, input, missed: 0 });
      // A local version has no name in it, so a file keeps it when it is renamed.
      const isRepeat = [before, byVersion.get(version)].some(
        (old) => old?.size === size && old.content === local?.content,
      );
      if (isRepeat) repeats.push(path);
      else for (const each of await newIn(listed, before, local?.grown, ctx)) found.push(each);
    }
    if (repeats.length > 0) {
      const others = repeats.length > 1 ? ` The same goes for ${repeats.length - 1} more.` : '';
      ctx.notice(
        `${repeats[0]!} is not read again: it was renamed, touched or saved with the same bytes.${others} To load a file twice, copy it to a new name.`,
      );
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

/** The parts of a file, or only its new end if it has `grown` from what was read `before`. */
async function newIn(
  listed: readonly OuterFile[],
  before: Seen | undefined,
  grown: boolean | undefined,
  ctx: FeedContext,
): Promise<Found<AddedPart>[]> {
  const { survey } = ctx;
  const found: Found[] = [];
  for (const outer of listed) {
    for await (const part of survey.open(outer)) found.push(await classify(part, survey.inputs));
  }
  const [first] = found;
  if (!before || !first) return found;
  const { path, size } = fileOf(listed[0]!);
  const from = grown ? await startOfAdded(first, before.size, ctx) : undefined;
  if (from !== undefined) return from < size ? [{ ...first, part: { ...first.part, from } }] : [];
  ctx.notice(
    `${path} has changed, so all of it is read as a new file, and rows that it held before come again. To keep one row for each key, write to a table with --mode upsert.`,
  );
  return found;
}
