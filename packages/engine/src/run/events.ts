/** What a run tells `onEvent`. Later releases may add types and fields. */
export type RunEvent = StartEvent | NoticeEvent | ProgressEvent | EpochEvent;

/** This process has taken up the run. It comes before any progress. */
export interface StartEvent {
  readonly type: 'start';
  readonly runId: string;
  /** True if it goes on from an earlier process. */
  readonly resumed: boolean;
  /** True if it works in epochs until it is stopped. */
  readonly unbounded: boolean;
}

/** A guess, an adjustment or a retry that the user should know of. */
export interface NoticeEvent {
  readonly type: 'notice';
  readonly message: string;
}

/**
 * A stage's progress: as it begins, up to five times a second, and as it ends. It includes attempts
 * that may yet be thrown away, so figures can fall. They start from zero each time the stage runs:
 * in each epoch, and when the input is read again.
 */
export interface ProgressEvent {
  readonly type: 'progress';
  /** The name of the stage's read. */
  readonly stage: string;
  /** The share of the input that is behind: undefined while it is being listed, and 1 at the end. */
  readonly share: number | undefined;
  readonly rows: number;
  readonly bytes: number;
  /** The workers that are busy. */
  readonly workers: number;
  readonly splits: number;
  readonly retries: number;
  readonly rejected: number;
  /** The pipeline's own counters, from the stage's accepted bundles. Absent on Temporal. */
  readonly counters?: Readonly<Record<string, number>>;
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
