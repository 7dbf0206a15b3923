import type { Failure } from '../bundle/failure.ts';
import type { AttemptEnd, AttemptReport, Binding, Task } from '../bundle/task.ts';

export type ToWorker =
  | { readonly type: 'bind'; readonly binding: Binding }
  | { readonly type: 'run'; readonly task: Task }
  | { readonly type: 'split'; readonly fraction: number }
  | { readonly type: 'checkpoint' }
  /** Abort what is running, tear the stage down, and answer `unbound`. */
  | { readonly type: 'hurry' }
  | { readonly type: 'unbind' };

export type FromWorker =
  | AttemptReport
  | AttemptEnd
  | { readonly type: 'unbound'; readonly failure?: Failure }
  /** The worker is of no more use: it could not load the pipeline, or its thread died. */
  | { readonly type: 'lost'; readonly failure: Failure };

/** The coordinator's end of the line to one worker. */
export interface Channel {
  send(message: ToWorker): void;
  /** Ends the worker, gently unless `now`. Nothing more is heard from it. */
  close(now: boolean): Promise<void>;
}

export type OpenChannel = (receive: (message: FromWorker) => void) => Channel;
