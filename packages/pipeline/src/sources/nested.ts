import type { PrepareContext, ReadContext, Source } from '@headrace/core';
import { invalidPipeline } from '../user-code.ts';

// What the sources that read other sources have in common.

/** A finding of the source with this index. */
export type NestedFinding = readonly [index: number, finding: unknown];

export function checkSource<T>(source: Source<T>, step: string): Source<T> {
  if (typeof (source as Partial<Source<T>> | undefined)?.read === 'function') return source;
  throw invalidPipeline(
    `${step}() was given something that is no source.`,
    "Pass a source, such as fromCsv('orders.csv').",
  );
}

/** For a step that reads each of its sources to the end. `hint` says what to do with one that has none. */
export function checkBounded<T>(source: Source<T>, step: string, hint: string): Source<T> {
  if (!checkSource(source, step).unbounded) return source;
  throw invalidPipeline(`${step}() cannot read ${source.name}, which never ends.`, hint);
}

export async function prepareNested(
  source: Source<unknown>,
  { signal, connectors, notice, runId }: Omit<PrepareContext, 'cursor'>,
): Promise<unknown> {
  const plan = await source.prepare?.({ signal, connectors, notice, runId, cursor: undefined });
  if (source.cursor?.(plan) === undefined) return plan;
  await source.release?.(plan);
  throw invalidPipeline(`${source.name} keeps a cursor, which only p.read() can store.`);
}

/** `ctx` for the source with this index. Its batch size stays live. */
export function nestedContext(
  ctx: ReadContext<unknown>,
  index: number,
  plan: unknown,
): ReadContext<unknown> {
  return {
    ...ctx,
    plan,
    revise: (finding) => ctx.revise([index, finding] satisfies NestedFinding),
    get batchSize() {
      return ctx.batchSize;
    },
  };
}

export function findingsBySource(findings: readonly unknown[]): Map<number, unknown[]> {
  const bySource = new Map<number, unknown[]>();
  for (const [index, finding] of findings as readonly NestedFinding[]) {
    bySource.set(index, [...(bySource.get(index) ?? []), finding]);
  }
  return bySource;
}
