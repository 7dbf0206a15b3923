import { setImmediate } from 'node:timers/promises';
import { fromFailure, type Failure } from '../bundle/failure.ts';
import { tooManyRejects } from '../bundle/rejects.ts';
import { rejectedIn } from '../bundle/tally.ts';
import type { AttemptEnd, AttemptReport, Output } from '../bundle/task.ts';
import type { Work } from '../bundle/work.ts';
import type { Journal } from '../journal/journal.ts';
import type { Command, Event, Start } from '../scheduler/messages.ts';
import { Scheduler } from '../scheduler/scheduler.ts';
import type { Pool } from '../workers/pool.ts';
import type { Found } from './discovery.ts';
import type { Environment } from './environment.ts';
import { interrupted } from './interrupted.ts';
import type { StageProgress } from './stage-progress.ts';
import { unprovable, type BoundStage } from './stage-runner.ts';
import { stageUnits } from './stage-units.ts';

/** Less work than this is done before another worker, running or yet to start, could share in it. */
const SPLIT_ABOVE_MS = { warm: 80, cold: 300 };
/** How long running bundles get to checkpoint when the run is interrupted. */
const DRAIN_MS = 3000;
/** Discovery keeps this many bundles ahead of the workers, and no more. */
const BACKLOG = 64;
/** Progress is reported this long after a change. */
const REPORT_MS = 200;

interface LocalEnvironment extends Environment {
  readonly journal: Journal;
}

/** Drives the scheduler through one stage on local workers: it does the I/O and keeps the time. */
export class LocalStage {
  readonly #env: LocalEnvironment;
  readonly #pool: Pool;
  readonly #bound: BoundStage;
  readonly #progress: StageProgress;
  readonly #scheduler: Scheduler<Work, Output, Failure>;
  readonly #over = new AbortController();
  readonly #timers = new Set<NodeJS.Timeout>();
  /** In source order. With streaming, each resolves when it has been passed on. */
  readonly #outputs: Promise<Output>[] = [];
  #settle: (error?: Error) => void = () => undefined;
  #wakeDiscovery: (() => void) | undefined;
  #survey = false;
  #reportDue = false;

  constructor(env: LocalEnvironment, pool: Pool, bound: BoundStage, progress: StageProgress) {
    this.#env = env;
    this.#pool = pool;
    this.#bound = bound;
    this.#progress = progress;
    this.#scheduler = new Scheduler({
      nextId: env.nextId,
      retries: env.settings.retries,
      get splitAbove() {
        if (!env.settings.dynamicSplit) return Infinity;
        return pool.isWarm ? SPLIT_ABOVE_MS.warm : SPLIT_ABOVE_MS.cold;
      },
      inOrder: bound.stream !== undefined,
    });
  }

  async run(): Promise<readonly Output[]> {
    const { signal } = this.#env.ctx;
    this.#progress.report();
    if (signal.aborted) throw interrupted();
    const ended = new Promise<Error | undefined>((resolve) => (this.#settle = resolve));
    signal.addEventListener('abort', () => this.#drain(), { signal: this.#over.signal });
    this.#pool.bind(this.#bound.binding);
    this.#handle({ type: 'capacity', workers: this.#pool.size });
    this.#discover().catch((error: unknown) => this.#stop(error as Error));
    const error = await ended;
    if (error) {
      this.#progress.ended(false);
      await this.#pool.unbind().catch(() => undefined);
      throw error;
    }
    await this.#pool.unbind();
    this.#progress.ended(true);
    return Promise.all(this.#outputs);
  }

  #isOver(): boolean {
    return this.#over.signal.aborted;
  }

  async #discover(): Promise<void> {
    const past = this.#env.journal.unitsOf(this.#bound.key);
    for await (const found of stageUnits(this.#env, this.#bound, this.#over.signal, past)) {
      this.#add(found);
      await setImmediate();
      while (!this.#isOver() && this.#scheduler.backlog > BACKLOG + this.#pool.size) {
        await new Promise<void>((resolve) => (this.#wakeDiscovery = resolve));
      }
      if (this.#isOver()) return;
    }
    this.#progress.discoveryEnded();
    this.#handle({ type: 'discovery-ended' });
  }

  #add(found: Found): void {
    if (this.#isOver()) return;
    const { journal, nextId } = this.#env;
    const fresh = 'fresh' in found ? found.fresh.map((work) => ({ id: nextId(), work })) : [];
    if (fresh.length > 0) journal.record({ type: 'unit', stage: this.#bound.key, pieces: fresh });
    const pieces = 'kept' in found ? found.kept : fresh;
    this.#progress.discovered(found.parts, pieces);
    this.#handle({ type: 'discovered', pieces });
  }

  #handle(event: Event<Work, Output, Failure>): void {
    if (this.#isOver()) return;
    try {
      for (const command of this.#scheduler.handle(event)) this.#carryOut(command);
      this.#reportSoon();
      this.#wakeDiscovery?.();
    } catch (error) {
      this.#stop(error as Error);
    }
  }

  #carryOut(command: Command<Work, Output, Failure>): void {
    switch (command.type) {
      case 'start':
        return this.#start(command);
      case 'split':
      case 'checkpoint':
        return this.#pool.send(command.attempt, command);
      case 'wait':
        this.#progress.retried(command.bundle);
        this.#env.ctx.notice(`Retrying after: ${command.failure.message}`);
        return this.#after(command.ms, () =>
          this.#handle({ type: 'waited', bundle: command.bundle }),
        );
      case 'cut':
        this.#progress.cut(command.bundle, command.primary, command.residual);
        return this.#env.journal.record(command);
      case 'finished':
        return this.#env.journal.record(command);
      case 'accept':
        return this.#accept(command.bundle, command.output);
      case 'deliver':
        return this.#deliver(command.output);
      case 'done':
        return this.#stop();
      case 'drained':
        throw interrupted();
      case 'fail': {
        const { failure, attempts } = command;
        const tried = failure.transient && attempts > 1 ? ` (tried ${attempts} times)` : '';
        throw fromFailure({ ...failure, message: failure.message + tried });
      }
      case 'unprovable':
        throw unprovable(this.#bound.stage.read);
    }
  }

  #start(start: Start<Work>): void {
    const { attempt, work, provenStart } = start;
    const { checkpointInterval, maxRejects } = this.#env.settings;
    const checkpointMs = checkpointInterval * 1000;
    const task = { attempt, work, provenStart, checkpointMs, maxRejects, survey: this.#survey };
    const worker = this.#pool.start(task, (message: AttemptReport | AttemptEnd) => {
      if (this.#isOver()) return;
      this.#progress.heard(message);
      this.#handle(message);
    });
    this.#progress.started(start, worker);
  }

  #accept(bundle: number, output: Output): void {
    const { ctx, settings } = this.#env;
    this.#progress.accepted(bundle, output);
    this.#survey ||= output.findings.length > 0;
    for (const notice of output.notices) ctx.notice(notice);
    if (rejectedIn(this.#progress.tallies) > settings.maxRejects)
      throw tooManyRejects(settings.maxRejects);
  }

  #deliver(output: Output): void {
    const { stream } = this.#bound;
    const turn: Promise<unknown> = this.#outputs.at(-1) ?? Promise.resolve();
    const delivered = stream ? turn.then(() => stream(output)) : Promise.resolve(output);
    delivered.catch((error: unknown) => this.#stop(error as Error));
    this.#outputs.push(delivered);
  }

  #reportSoon(): void {
    if (this.#reportDue || this.#isOver()) return;
    this.#reportDue = true;
    this.#after(REPORT_MS, () => {
      this.#reportDue = false;
      this.#progress.report();
    });
  }

  #drain(): void {
    this.#after(DRAIN_MS, () => this.#stop(interrupted()));
    this.#handle({ type: 'drain' });
  }

  #after(ms: number, action: () => void): void {
    const timer = setTimeout(() => {
      this.#timers.delete(timer);
      try {
        action();
      } catch (error) {
        this.#stop(error as Error);
      }
    }, ms);
    this.#timers.add(timer);
  }

  #stop(error?: Error): void {
    this.#over.abort();
    for (const timer of this.#timers) clearTimeout(timer);
    this.#wakeDiscovery?.();
    this.#settle(error);
  }
}
