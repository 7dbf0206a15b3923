import type { RunEvent } from '@headrace/engine';

/** Shows how a run is getting on. Notices are not its job. */
export interface Display {
  show(event: RunEvent): void;
  /** Shows nothing more, and takes away what was only for the moment. */
  close(): void;
}
