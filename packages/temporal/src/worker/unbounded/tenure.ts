import { Context } from '@temporalio/activity';
import { patiently } from '../../server-away.ts';
import { Shelf } from '../../shelf.ts';
import type { Host } from '../host.ts';
import { FencedLog, superseded } from './fenced-log.ts';
import { HomeJournal, type JournalLog } from './home-journal.ts';

/** One of Temporal's tries at an activity that has charge of an unbounded run. */
export class Tenure {
  /** Aborted when this try is over: Temporal has given it up, or its worker is leaving. */
  readonly lost: AbortSignal;
  readonly #host: Host;
  readonly #context = Context.current();
  readonly #givenUp = new AbortController();

  constructor(host: Host) {
    this.#host = host;
    this.lost = AbortSignal.any([host.stopping, this.#givenUp.signal]);
    this.#context.cancelled.catch(() => {
      // A cancellation that was asked for means to drain, which takes the try's full powers.
      if (!this.#context.cancellationDetails?.cancelRequested) this.#givenUp.abort();
    });
  }

  /** Takes the journal in a run's `folder` from whoever had it. */
  async takeOver(folder: string): Promise<{ log: JournalLog; journal: HomeJournal }> {
    // The first look spares the rightful coordinator a needless claim. The second is what counts.
    await this.#confirm();
    const log: JournalLog = await FencedLog.claim(new Shelf(`${folder}journal/`, this.#host));
    await this.#confirm();
    return { log, journal: await HomeJournal.read(log, folder) };
  }

  async #confirm(): Promise<void> {
    const { client, info } = this.#context;
    const { workflowId, runId } = info.workflowExecution!;
    const handle = client.workflow.getHandle(workflowId, runId);
    const { status, raw } = await patiently(() => handle.describe(), this.lost);
    const current = raw.pendingActivities?.find((each) => each.activityId === info.activityId);
    if (status.name === 'RUNNING' && current?.attempt === info.attempt) return;
    this.#givenUp.abort();
    throw superseded();
  }
}
