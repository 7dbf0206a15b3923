/**
 * What a source adds if its input never ends.
 *
 * The run then works in epochs. In each, the engine calls `prepare`, `discover` and `read` as for
 * any source, and commits the source's position together with what the sinks staged.
 *
 * - With a `cursor`, `discover` lists only what is new since then. Without one it lists all that
 *   there is, and the engine starts only the parts that were not listed in the epoch before.
 * - A restriction of finite size is read to its end in its epoch, so list no more at once than
 *   should be committed at once, and report the rest as `backlog`.
 * - A restriction whose `size` is Infinity is checkpointed when the epoch ends, as is any whose
 *   reader calls `resumeLater`. Its rest is read in a later epoch, under that epoch's plan.
 *
 * Times are milliseconds since 1970, and durations are seconds.
 */
export interface Unbounded<T, Plan> {
  readonly unbounded?: boolean;
  /** How the watermark is found. Without one, a window goes by the event times that it sees. */
  readonly watermark?: WatermarkPolicy<T>;
  /** What lies beyond this epoch's parts. It is called once `discover` has ended. */
  outlook?(plan: Plan): Outlook;
}

/**
 * A watermark says that no element with an earlier event time is still to come. A source's is the
 * least of its open parts' and its outlook's. The engine never lets it go backwards.
 */
export type WatermarkPolicy<T> =
  /** What readers give to `reportWatermark`, or `outlook` returns. */
  | { readonly by: 'manual' }
  /** For each part, the greatest event time read, less `lag`. */
  | { readonly by: 'event-time'; timeOf(element: T): number; readonly lag?: number }
  /** The time at which the epoch began, less `lag`. It stands still while there is a backlog. */
  | { readonly by: 'wall-clock'; readonly lag?: number };

export interface Outlook {
  /** About how many bytes are waiting and were not listed. If any, the next epoch starts at once. */
  readonly backlog?: number;
  /** Under a manual policy: no part that is listed later holds an earlier event time. */
  readonly watermark?: number;
  /** True if no part will ever be listed again. The run ends when all its sources have. */
  readonly ended?: boolean;
}

/** What a reader can say when its data has not all arrived. */
export interface Resuming {
  /**
   * Checkpoints: the reader returns after this call, and is called again for what it has not
   * claimed, no sooner than `seconds` from now. Do this in place of waiting for data. What the
   * tracker's `progress` gives as remaining is reported as the part's backlog.
   */
  readonly resumeLater: (seconds?: number) => void;
  /** Under a manual policy: nothing that this part has yet to yield is earlier than `time`. */
  readonly reportWatermark: (time: number) => void;
}

/** For the testkit's scripted stream: once an outlook has given `now`, that is the run's clock. */
export interface ClockedOutlook extends Outlook {
  readonly now?: number;
}
