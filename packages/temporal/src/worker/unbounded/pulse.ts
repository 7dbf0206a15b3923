import type { EpochEvent } from '@headrace/engine';
import { Context } from '@temporalio/activity';
import type { Pulse } from '../../protocol.ts';
import { beatWith } from '../activity.ts';

const MAX_NOTICES = 20;
const MAX_NOTICE_LENGTH = 2000;

/** What a coordinator tells those who follow the run, and the coordinator after it. */
export class Pulses {
  readonly #context = Context.current();
  #pulse: Pulse;

  constructor() {
    const last = this.#context.info.heartbeatDetails as Pulse | undefined;
    this.#pulse = { notices: [], ...last, stage: undefined, tries: (last?.tries ?? 0) + 1 };
    this.send({});
  }

  get latest(): Pulse {
    return this.#pulse;
  }

  send(change: Partial<Pulse>): void {
    this.#pulse = { ...this.#pulse, ...change };
    beatWith(this.#context, this.#pulse);
  }

  notice(message: string): void {
    const notice = { at: Date.now(), message: message.slice(0, MAX_NOTICE_LENGTH) };
    this.send({ notices: [...this.#pulse.notices, notice].slice(-MAX_NOTICES) });
  }

  epoch(event: EpochEvent): void {
    this.send({ tries: 0, epoch: { at: Date.now(), event } });
  }
}
