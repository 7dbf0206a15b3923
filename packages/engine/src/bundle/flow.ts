import {
  HeadraceError,
  type BadRecord,
  type Batch,
  type Context,
  type Reject,
  type Writer,
} from '@headrace/core';
import {
  MAIN,
  MetricSet,
  REJECTS,
  type Processor,
  type Step,
  type WriteStep,
} from '@headrace/pipeline/internal';
import { asHeadraceError, inStep } from './failure.ts';
import { privateCopy } from './private-copy.ts';
import { toError, tooManyRejects, toReject, type Locator } from './rejects.ts';
import { rejectedIn, tallyOf, type Tallies } from './tally.ts';
import type { Binding, Output, Task } from './task.ts';

/** Rejects are located in bulk, since finding a line may mean reading a file from its start. */
const REJECTS_PER_FLUSH = 10_000;
const SAMPLES_PER_FLUSH = 10;
const MAX_SAMPLES = 100;

export interface FlowSetting extends Pick<Task, 'attempt' | 'maxRejects'> {
  /** In topological order. The first is the root, whose output the caller supplies. */
  readonly steps: readonly Step[];
  readonly sinks: Binding['sinks'];
  readonly locator: Locator;
  readonly ctx: Context;
}

interface Node {
  readonly step: Step;
  /** By output name. */
  readonly consumers: Map<string, Node[]>;
  rejects: BadRecord[];
  processor?: Processor;
  writer?: Writer<unknown, unknown>;
}

/** One attempt's fused steps: it pushes batches from the root through transforms into writers. */
export class Flow {
  readonly tallies: Tallies = {};
  /** A few of the rejects, for the run's report. */
  readonly samples: Reject[] = [];
  readonly #setting: FlowSetting;
  readonly #nodes: readonly Node[];
  /** Shared by the steps, so that one name cannot be two kinds of metric. It is tallied as the root's. */
  readonly #metrics = new MetricSet();
  readonly #staged: Record<number, { value: unknown }> = {};
  /** The bad record that ended the attempt. */
  #fatal: { step: Step; record: BadRecord; overLimit: boolean } | undefined;

  constructor(setting: FlowSetting) {
    this.#setting = setting;
    const nodes = new Map<number, Node>();
    for (const step of setting.steps) {
      const node: Node = { step, consumers: new Map(), rejects: [] };
      for (const { step: producer, output } of step.inputs) {
        const consumers = nodes.get(producer)?.consumers;
        consumers?.set(output, [...(consumers.get(output) ?? []), node]);
      }
      nodes.set(step.id, node);
    }
    this.#nodes = [...nodes.values()];
  }

  async start(): Promise<void> {
    for (const node of this.#nodes) {
      const { step } = node;
      if (step.kind !== 'transform') continue;
      node.processor = await inStep(step, () =>
        step.transform.start({
          ...this.#setting.ctx,
          reject: (record) => this.#reject(node, record),
          emit: (batch, output = MAIN) => this.#emitTimed(node, output, batch),
          feedsRows: (node.consumers.get(MAIN) ?? []).some(
            (next) => next.step.kind === 'transform' && next.step.transform.takesRows,
          ),
          metrics: this.#metrics,
          report: (name, value) => (tallyOf(this.tallies, step.id).result = { name, value }),
        }),
      );
    }
  }

  /** Passes on a batch of the root's. */
  async push(batch: Batch<unknown>): Promise<void> {
    await this.#emit(this.#nodes[0]!, MAIN, batch);
    for (const node of this.#nodes) {
      if (node.rejects.length >= REJECTS_PER_FLUSH) await this.#flushRejects(node);
    }
  }

  /** Sets aside a record of the root's. */
  reject(record: BadRecord): void {
    this.#reject(this.#nodes[0]!, record);
  }

  async finish(): Promise<Output['staged']> {
    for (const node of this.#nodes) {
      const { step, processor, writer } = node;
      await this.#timed(step, async () => {
        await processor?.finish?.();
        if (writer) this.#staged[step.id] = { value: await writer.finish() };
      });
      node.writer = undefined;
      await this.#flushRejects(node);
    }
    if (this.#fatal) throw new Error('A step went on after a record was refused.');
    const { all } = this.#metrics;
    if (all.length > 0) tallyOf(this.tallies, this.#nodes[0]!.step.id).metrics = all;
    return this.#staged;
  }

  async abort(): Promise<void> {
    const writers = this.#nodes.flatMap((node) => node.writer ?? []);
    for (const node of this.#nodes) node.writer = undefined;
    // What an abort leaves behind, the sink's cleanup removes.
    await Promise.allSettled(writers.map(async (writer) => writer.abort()));
  }

  /** The error to report for an attempt that threw. For a bad record, it names file and line. */
  async explain(thrown: unknown): Promise<HeadraceError> {
    if (!this.#fatal) return asHeadraceError(thrown, this.#nodes[0]!.step);
    const { step, record, overLimit } = this.#fatal;
    const { locator, ctx, maxRejects } = this.#setting;
    const [place] = await locator.placesOf([record], ctx).catch(() => []);
    const error = toError(step, record, place);
    return overLimit ? tooManyRejects(maxRejects, error) : error;
  }

  #reject(node: Node, record: BadRecord): void {
    const { step, consumers } = node;
    tallyOf(this.tallies, step.id).rejected++;
    const kept = consumers.has(REJECTS);
    if (kept && rejectedIn(this.tallies) <= this.#setting.maxRejects) {
      node.rejects.push(record);
      return;
    }
    this.#fatal ??= { step, record, overLimit: kept };
    throw toError(step, record, undefined);
  }

  async #flushRejects(node: Node): Promise<void> {
    const records = node.rejects;
    if (records.length === 0) return;
    node.rejects = [];
    const places = await this.#setting.locator.placesOf(records, this.#setting.ctx);
    const rejects = records.map((record, i) => toReject(node.step, record, places[i]));
    // Copied, since a step that takes rejects may change them.
    if (this.samples.length < MAX_SAMPLES)
      this.samples.push(...structuredClone(rejects.slice(0, SAMPLES_PER_FLUSH)));
    await this.#emit(node, REJECTS, rejects);
  }

  /** Time spent downstream is not the emitting step's own. */
  async #emitTimed(node: Node, output: string, batch: Batch<unknown>): Promise<void> {
    const began = performance.now();
    await this.#emit(node, output, batch);
    tallyOf(this.tallies, node.step.id).seconds -= (performance.now() - began) / 1000;
  }

  async #emit(node: Node, output: string, batch: Batch<unknown>): Promise<void> {
    if (batch.length === 0) return;
    if (output !== REJECTS) tallyOf(this.tallies, node.step.id).rowsOut += batch.length;
    const consumers = node.consumers.get(output) ?? [];
    // One element may be emitted to several outputs, and a writer may keep what it is given.
    const outputs = node.consumers.size - Number(node.consumers.has(REJECTS));
    const kept = outputs > 1 || consumers.some(({ step }) => step.kind === 'write');
    for (const [i, consumer] of consumers.entries()) {
      const shared = kept || i < consumers.length - 1;
      await this.#consume(
        consumer,
        shared && consumer.step.kind === 'transform' ? privateCopy(batch) : batch,
      );
    }
  }

  async #consume(node: Node, batch: Batch<unknown>): Promise<void> {
    const { step, processor } = node;
    if (step.kind === 'write' && !(step.id in this.#setting.sinks)) return;
    tallyOf(this.tallies, step.id).rowsIn += batch.length;
    await this.#timed(step, async () => {
      if (processor) return processor.process(batch);
      node.writer ??= await this.#open(node, step as WriteStep);
      return node.writer.write(batch);
    });
  }

  async #open(node: Node, { id, sink }: WriteStep): Promise<Writer<unknown, unknown>> {
    const { sinks, ctx, attempt } = this.#setting;
    const reject = (record: BadRecord): void => this.#reject(node, record);
    return sink.open(sinks[id]!.plan, { ...ctx, attempt, reject });
  }

  async #timed(step: Step, call: () => Promise<void>): Promise<void> {
    const began = performance.now();
    await inStep(step, call);
    tallyOf(this.tallies, step.id).seconds += (performance.now() - began) / 1000;
  }
}
