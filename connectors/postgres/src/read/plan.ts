import type { Schema } from '@headrace/core';

/** What all readers agree on. The journal keeps it. */
export interface SourcePlan {
  readonly version: 1;
  readonly snapshot: Snapshot;
  readonly inputs: readonly Input[];
  readonly parts: readonly Part[];
}

export interface Snapshot {
  /** By which another connection imports it. A restarted server gives out the same names again. */
  readonly name: string;
  /** Which transactions it sees, as `xmin:xmax:open`. */
  readonly transactions: string;
}

/** One table, view or query. */
export interface Input {
  /** Names it among the inputs of a stored cursor. */
  readonly key: string;
  readonly schema: Schema;
  /** As the database spells them. */
  readonly splitOn: string | undefined;
  readonly cursor: string | undefined;
  /** Where the last run stopped, if this one can go on from there; and where this one will. */
  readonly since: Mark | undefined;
  readonly until: Mark | undefined;
  /** A digest of what its marks rest on, besides the cursor column. */
  readonly basis?: string;
}

/** Rows that are read in slices, numbered from 0: blocks of a table, or ranges of a column. */
export interface Part {
  /** An index into the plan's inputs. */
  readonly input: number;
  /** An SQL `from` item. */
  readonly from: string;
  readonly slices: number;
  readonly bytes: number;
  /** For slices by block: a first guess at the density. */
  readonly rowsPerBlock?: number;
  /** For slices by value: where each but the first begins. */
  readonly bounds?: readonly string[];
}

/** Tells the rows that one run saw from those that came after it. It is stored between runs. */
export type Mark = TransactionMark | WindowMark;

/** For a table, whose rows say which transaction wrote them. */
export interface TransactionMark {
  readonly by: 'transaction';
  /** The highest value of the cursor column, as text. */
  readonly last: string | null;
  /** The oids of the database and the table. Transaction ids mean nothing in another. */
  readonly identity: string;
  /** The oids of its partitions and descendants, as an array's text. Any other has joined since. */
  readonly members: string;
  /** The run saw the work of every transaction below this one. */
  readonly xmin: string;
  /** And of these later ones, as an array's text. */
  readonly seen: string;
}

/** For anything else: the newest rows are remembered by their fingerprints. */
export interface WindowMark {
  readonly by: 'window';
  readonly last: string | null;
  /** The lowest value among the remembered rows, or null if all rows are remembered. */
  readonly floor: string | null;
  /** How many rows lay below the floor. */
  readonly below: number;
  /** The fingerprints, as an array's text. */
  readonly seen: string;
}
