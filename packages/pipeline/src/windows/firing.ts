import { writeKey } from '../keys/key-bytes.ts';
import { keeping, type Collector, type Gathering } from '../shuffle/collectors.ts';
import { GroupBuilder, type Group } from '../shuffle/group.ts';
import type { RunCursor } from '../shuffle/run-cursor.ts';
import type { Reducer, Shuffle } from '../shuffle/shuffle.ts';
import { Carried } from '../state/carried.ts';
import { ByteWriter } from '../storage/bytes.ts';
import type { Stamped } from '../time/stamped.ts';

// Collectors of stamped records. A window that ends by the watermark gives its output, stamped with
// the window. Any other gives `Carried` records.

/** For fixed and sliding windows, where a group is one key in one window. */
export function firingWindows(
  shuffle: Shuffle,
  watermark: number,
  gathering: Gathering,
): Collector {
  const { reducer, keep = Infinity } = shuffle;
  const fire = reducer
    ? reducingWindow(shuffle, reducer(gathering.fields), gathering)
    : keeping(keep, gathering.batch);
  if (watermark === Infinity) return fire;
  const carry = shuffle.compactor
    ? carryingMerged(shuffle.compactor(gathering.fields))
    : carryingKept(shuffle, gathering);
  let chosen: Collector | undefined;
  return {
    add(record) {
      chosen ??= stampedIn(record)[1] <= watermark ? fire : carry;
      chosen.add(record);
    },
    close() {
      const output = chosen!.close();
      chosen = undefined;
      return output;
    },
  };
}

function reducingWindow({ inputs }: Shuffle, reduce: Reducer, { spill }: Gathering): Collector {
  const builders = inputs.map(() => new GroupBuilder(spill));
  let last: Stamped;
  return {
    add(record) {
      last = stampedIn(record);
      builders[record.input]!.add(last[2], record.end - record.keyEnd);
    },
    close: () => inWindow(last[0], last[1], reduce(builders.map((builder) => builder.take()))),
  };
}

function carryingKept({ keep = Infinity }: Shuffle, { batch }: Gathering): Collector {
  let count = 0;
  let last: Carried;
  return {
    add(record) {
      if (keep === 'last') last = carriedFrom(record);
      else if (count++ < keep) batch.add(carriedFrom(record));
    },
    close() {
      count = 0;
      return keep === 'last' ? [last] : undefined;
    },
  };
}

function carryingMerged(compact: (partials: Iterable<unknown>) => unknown): Collector {
  const records: Carried[] = [];
  return {
    add: (record) => void records.push(carriedFrom(record)),
    close() {
      const { key, groupSize, input, stamped } = records[0]!;
      const merged = compact(records.splice(0).map((each) => each.stamped[2]));
      return [new Carried(key, groupSize, input, [stamped[0], stamped[1], merged])];
    },
  };
}

/** A record of a session: its stamped element, its input, and its stored size. */
type Member = readonly [stamped: Stamped, input: number, bytes: number];

/** For sessions, where a group is all of one key, in the order of time. */
export function firingSessions(
  shuffle: Shuffle,
  watermark: number,
  { fields, spill }: Gathering,
): Collector {
  const reduce = shuffle.reducer?.(fields) ?? (([elements]) => elements!);
  const compact = shuffle.compactor?.(fields);
  const all = new GroupBuilder(spill);
  const builders = shuffle.inputs.map(() => new GroupBuilder(spill));
  const gather = (members: Iterable<Member>): Group<unknown>[] => {
    for (const [stamped, input, bytes] of members) builders[input]!.add(stamped[2], bytes);
    return builders.map((builder) => builder.take());
  };
  let key: Uint8Array;
  return {
    add(record) {
      const bytes = record.end - record.keyEnd;
      key = record.bytes.subarray(record.keyStart, record.groupEnd);
      all.add([stampedIn(record), record.input, bytes] satisfies Member, bytes);
    },
    *close() {
      for (const [start, end, members] of sessionsIn(all.take() as Group<Member>)) {
        if (end <= watermark) yield* inWindow(start, end, reduce(gather(members)));
        else if (compact) yield inSession(key, 0, [start, end, compact(gather(members)[0]!)]);
        else for (const [stamped, input] of members) yield inSession(key, input, stamped);
      }
    },
  };
}

/**
 * Merges the windows that overlap. One pass runs ahead to find where each session ends, and another
 * follows with its members, which the caller must take in full. So none needs to fit in memory.
 */
function* sessionsIn(
  group: Group<Member>,
): Iterable<readonly [start: number, end: number, members: Iterable<Member>]> {
  const behind = group[Symbol.iterator]();
  function* next(count: number): Iterable<Member> {
    while (count-- > 0) yield behind.next().value as Member;
  }
  let [start, end, count] = [0, -Infinity, 0];
  for (const [[from, to]] of group) {
    if (from >= end) {
      if (count > 0) yield [start, end, next(count)];
      [start, count] = [from, 0];
    }
    end = Math.max(end, to);
    count++;
  }
  yield [start, end, next(count)];
}

const keyBytes = new ByteWriter();

function inSession(group: Uint8Array, input: number, stamped: Stamped): Carried {
  keyBytes.length = 0;
  keyBytes.copy(group, 0, group.length);
  writeKey(keyBytes, stamped[0], undefined);
  return new Carried(Buffer.from(keyBytes.written), group.length, input, stamped);
}

function* inWindow(start: number, end: number, elements: Iterable<unknown>): Iterable<Stamped> {
  for (const element of elements) yield [start, end, element];
}

function stampedIn(record: RunCursor): Stamped {
  return record.element() as Stamped;
}

function carriedFrom(record: RunCursor): Carried {
  const { bytes, keyStart, groupEnd, keyEnd, input } = record;
  const key = bytes.subarray(keyStart, keyEnd);
  return new Carried(key, groupEnd - keyStart, input, stampedIn(record));
}
