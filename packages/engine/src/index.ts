export type { EpochEvent, NoticeEvent, ProgressEvent, RunEvent, StartEvent } from './run/events.ts';
export type { RunOptions } from './run/options.ts';
export type { RunResult, StepResult } from './run/result.ts';
export { run } from './run/entry.ts';
