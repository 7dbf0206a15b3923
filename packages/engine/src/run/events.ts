/** What a run tells `onEvent`. Later releases may add types and fields. */
export type RunEvent =
  /** A guess, an adjustment or a retry that the user should know of. */
  { readonly type: 'notice'; readonly message: string } | ProgressEvent | EpochEvent;

/** A stage's progress, a few times a second. It includes attempts that may yet be thrown away. */
export interface ProgressEvent {
  readonly type: 'progress';
  /** The name of the stage's read. */
  readonly stage: string;
  /** The share of the input that is behind, from 0 to 1. Undefined while it is still being listed. */
  readonly share: number | undefined;
  readonly rows: number;
  readonly bytes: number;
  /** The workers that are busy. */
  readonly workers: number;
  readonly splits: number;
  readonly retries: number;
  readonly rejected: number;
}

/** The end of an epoch of an unbounded run, an empty one too. Totals are this process's commits. */
export interface EpochEvent {
  readonly type: 'epoch';
  /** The epochs that committed something. */
  readonly epochs: number;
  readonly rowsRead: number;
  readonly rowsWritten: number;
  readonly rejected: number;
  readonly bytesRead: number;
  /** About how much input is waiting, in bytes where the sources count bytes. */
  readonly backlog: number;
  /** The least of the sources' and windows' watermarks, in milliseconds since 1970, if any has one. */
  readonly watermark: number | undefined;
}
