import { HeadraceError, messageOf } from '@headrace/core';
import { asHeadraceError } from '../bundle/failure.ts';
import type { RunRecord } from '../journal/state-dir.ts';
import { mainWrites } from '../plan/destinations.ts';
import { streamsOutput } from '../plan/stages.ts';
import type { Pool } from '../workers/pool.ts';
import { environmentOf, type Call } from './call.ts';
import { coordinate } from './coordinate.ts';
import { dropStaging } from './discard.ts';
import type { Environment } from './environment.ts';
import { interrupted } from './interrupted.ts';
import { LocalStage } from './local-stage.ts';
import { resultOf } from './result-of.ts';
import type { RunResult } from './result.ts';
import type { RunFolder } from './run-folder.ts';
import { Sinks } from './sinks.ts';
import { StageProgress } from './stage-progress.ts';
import type { BoundStage } from './stage-runner.ts';

/** One process's turn at a run on local workers, and what it leaves behind however that ends. */
export class LocalRun {
  readonly #call: Call;
  readonly #folder: RunFolder;
  readonly #pool: Pool;
  readonly #resumed: boolean;
  readonly #env: Environment;
  readonly #began = performance.now();
  readonly #stages: StageProgress[] = [];
  #streamed = false;

  constructor(call: Call, folder: RunFolder, pool: Pool, resumed: boolean) {
    this.#call = call;
    this.#folder = folder;
    this.#pool = pool;
    this.#resumed = resumed;
    this.#env = environmentOf(call, folder);
  }

  async run(): Promise<RunResult> {
    const env = this.#env;
    try {
      await coordinate(
        env,
        new Sinks(env),
        (stage) => this.#runStage(stage),
        () => this.#folder.secure(),
      );
    } catch (thrown) {
      throw await this.#fail(env.ctx.signal.aborted ? interrupted() : asHeadraceError(thrown));
    }
    await dropStaging(this.#call, this.#folder, env.settings.retries).catch((error: unknown) =>
      env.ctx.notice(
        `The rows are committed, but some staging is left behind: ${messageOf(error)}`,
      ),
    );
    const result = this.#result();
    this.#folder.remove(this.#record({ result }));
    return result;
  }

  #runStage(bound: BoundStage): ReturnType<LocalStage['run']> {
    const { counts } = this.#env;
    const progress = new StageProgress(bound, counts, this.#folder.firstId, this.#call);
    this.#stages.push(progress);
    this.#streamed ||= bound.stream !== undefined;
    return new LocalStage(
      { ...this.#env, journal: this.#folder.journal },
      this.#pool,
      bound,
      progress,
    ).run();
  }

  #result(): RunResult {
    const result = resultOf(this.#env, {
      seconds: Math.round(performance.now() - this.#began) / 1000,
      workers: this.#pool.size,
      resumed: this.#resumed,
      notices: this.#call.notices.all,
    });
    return this.#stages.length === 0 ? { ...result, rowsKept: result.rowsRead } : result;
  }

  /** Keeps the run for a resume or removes it, and returns the error with what became of the output. */
  async #fail(failure: HeadraceError): Promise<HeadraceError> {
    const { runId, journal } = this.#folder;
    const error = this.#call.pipeline.secrets.maskError(failure);
    const outcome = this.#outcome();
    const kept = this.#worthKeeping(error) || !(await this.#remove(error));
    if (kept) {
      const status = error.code === 'INTERRUPTED' ? 'interrupted' : 'failed';
      try {
        if (error.code !== 'RUN_LOCKED')
          journal.record({ type: 'stopped', status, reason: error.message });
      } catch {
        // The disk may be full. The run resumes just as well without this entry.
      }
      this.#folder.leave();
    }
    const how = journal.state.header!.piped ? `headrace resume ${runId}` : 'the same command';
    const next =
      kept && this.#folder.durable
        ? `Run ${how} to go on, or drop the run with: headrace discard ${runId}`
        : undefined;
    const hint = [error.hint, outcome, next].filter((sentence) => sentence !== undefined).join(' ');
    return new HeadraceError(this.#codeFor(error), error.message, {
      hint,
      transient: error.transient,
      cause: error.cause,
    });
  }

  /** A reader may leave once it has all that it wants, but not at the cost of another destination. */
  #codeFor({ code }: HeadraceError): string {
    const { graph, journal } = this.#env;
    const owed = mainWrites(graph).some(
      (write) => !streamsOutput(write) && !journal.state.committed.includes(write.id),
    );
    return code === 'OUTPUT_CLOSED' && owed ? 'OUTPUT_CLOSED_EARLY' : code;
  }

  #outcome(): string {
    const { graph, journal } = this.#env;
    const done = journal.state.committed.map((id) => graph.steps[id]!.name);
    if (done.length > 0) return `Only these steps have committed: ${done.join(', ')}.`;
    if (journal.state.decision) return 'The commit may or may not have happened.';
    return this.#streamed ? 'The output is incomplete.' : 'Nothing was written.';
  }

  /** A failed run is kept if starting over would repeat a commit, or more than a checkpoint's work. */
  #worthKeeping(error: HeadraceError): boolean {
    const { graph, journal, settings } = this.#env;
    const streams = graph.steps.some(streamsOutput);
    if (!this.#folder.durable || streams) return false;
    if (journal.state.decision || journal.state.committed.length > 0) return true;
    if (journal.state.header!.piped) return false;
    if (this.#resumed || error.code === 'INTERRUPTED' || error.code === 'RUN_LOCKED') return true;
    const tallies = this.#stages.flatMap((stage) => Object.values(stage.tallies));
    return tallies.reduce((sum, tally) => sum + tally.seconds, 0) > settings.checkpointInterval;
  }

  async #remove({ message }: HeadraceError): Promise<boolean> {
    try {
      await dropStaging(this.#call, this.#folder);
    } catch (error) {
      this.#env.ctx.notice(`Some staging could not be removed: ${messageOf(error)}`);
      return false;
    }
    try {
      this.#folder.remove(this.#record({ error: message }));
    } catch (error) {
      this.#env.ctx.notice(`The failure could not be recorded: ${messageOf(error)}`);
    }
    return true;
  }

  #record(end: Pick<RunRecord, 'result' | 'error'>): RunRecord {
    const { runId, title, command, startedAt } = this.#env.journal.state.header!;
    return { runId, title, command, startedAt, ...end };
  }
}
