import type { Connectors } from '@headrace/core';
import type { Graph } from '@headrace/pipeline/internal';
import { planStages, without } from '../plan/stages.ts';
import { Attempt, type AttemptSetting } from './attempt.ts';
import { BatchSizer } from './batch-sizer.ts';
import { Lifecycle } from './lifecycle.ts';
import { Locator } from './rejects.ts';
import type { AttemptEnd, AttemptReport, Binding, Task } from './task.ts';

export interface RunningAttempt extends Pick<Attempt, 'split' | 'checkpoint' | 'abort'> {
  /** It never rejects: a failure is a result too. */
  readonly ended: Promise<AttemptEnd>;
}

/** Runs the bundles of one stage, one at a time, in the calling thread. Every runner uses it. */
export class StageWorker {
  readonly #setting: AttemptSetting;
  readonly #lifecycle: Lifecycle;

  constructor(graph: Graph, binding: Binding, connectors: Connectors) {
    const plan = planStages(graph, binding.unshaped);
    const whole = plan.stages.find(({ read }) => read.id === binding.read)!;
    const stage = without(whole, binding.skipped);
    const locator = new Locator(plan.steps, binding.sources);
    this.#setting = {
      stage,
      binding,
      connectors,
      locator,
      sizer: new BatchSizer(),
      hurried: false,
    };
    this.#lifecycle = new Lifecycle(stage.steps, binding);
  }

  start(task: Task, report: (report: AttemptReport) => void): RunningAttempt {
    const attempt = new Attempt(this.#setting, task, report);
    return {
      split: (fraction) => attempt.split(fraction),
      checkpoint: () => attempt.checkpoint(),
      abort: () => attempt.abort(),
      ended: this.#run(attempt),
    };
  }

  /** Has endless restrictions leave their rest to a later epoch, from now on. */
  hurry(): void {
    this.#setting.hurried = true;
  }

  close(): Promise<void> {
    return this.#lifecycle.tearDown();
  }

  async #run(attempt: Attempt): Promise<AttemptEnd> {
    const end = await attempt.run((ctx) => this.#lifecycle.setUp(ctx));
    // The failure may have broken a connection. Its own error is the one worth reporting.
    if ('failure' in end.result) await this.close().catch(() => undefined);
    return end;
  }
}
