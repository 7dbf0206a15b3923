import { coerceValue, isColumnBatch, rowsOf, typeName, type Schema } from '@headrace/core';
import { isRow } from '@headrace/core/internal';
import { clip, demandSame, show, transported } from '../laws/compare.ts';
import { demand, type Trial } from '../laws/trial.ts';
import type { SourceRig, WholePart } from './source-rig.ts';

/** Reads every part whole, revising the plan first if the readers ask for that. */
export function readWhole(rig: SourceRig, batchSize: number): Promise<WholePart[]> {
  return revising(rig, () => readParts(rig, batchSize));
}

/** Calls `readAll`, and once more under a revised plan if its readers ask for that. */
export async function revising<T extends Pick<WholePart, 'reading'>>(
  rig: SourceRig,
  readAll: () => Promise<T[]>,
): Promise<T[]> {
  const wholes = await readAll();
  const findings = wholes.flatMap(({ reading }) => reading.findings);
  if (findings.length === 0) return wholes;
  const { coordinator, context } = rig;
  const law = 'source.revise';
  const provisional = coordinator.describe?.(context.plan).provisional;
  demand(provisional === true, 'a reader revised a plan that is not provisional', law);
  demand(coordinator.revise !== undefined, 'the source has no revise method', law);
  await rig.usePlan(coordinator.revise(context.plan, findings));
  const revised = await readAll();
  const more = revised.flatMap(({ reading }) => reading.findings);
  demand(more.length === 0, `after ${clip(show(findings))} came ${clip(show(more))}`, law);
  return revised;
}

async function readParts(rig: SourceRig, batchSize: number): Promise<WholePart[]> {
  const wholes = [];
  for (const part of await rig.discover()) {
    const restriction = rig.coordinator.restriction(part);
    const reading = await rig.readFirst({ part, restriction, batchSize });
    wholes.push({ part, restriction, reading });
  }
  return wholes;
}

export function nameOf({ part, restriction }: WholePart): string {
  return `${show(restriction)} of ${part === undefined ? 'the file' : clip(show(part))}`;
}

export async function checkRepeatable(
  trial: Trial,
  rig: SourceRig,
  wholes: readonly WholePart[],
): Promise<void> {
  await trial.case('source.repeatable', 'discover, called again', async () => {
    const parts = wholes.map(({ part }) => show(part));
    demandSame((await rig.discover()).map(show), parts);
    transported(rig.coordinator.cursor?.(rig.context.plan), 'the cursor');
  });
  for (const whole of trial.sample(wholes, 8)) {
    for (const batchSize of [1, 3, 1000]) {
      const example = `${nameOf(whole)}, read again with batchSize ${batchSize}`;
      await trial.case('source.repeatable', example, async () => {
        rig.demandSame([await rig.readFirst({ ...whole, batchSize })], [whole.reading]);
      });
    }
  }
}

export function checkSchema(rig: SourceRig, { reading }: WholePart): void {
  const { schema, tables } = rig.coordinator.describe?.(rig.context.plan) ?? {};
  for (const batch of reading.batches) {
    const table = isColumnBatch(batch) ? batch.schema.table : undefined;
    const described = schema ?? tables?.find((candidate) => candidate.table === table);
    demand(!tables || described !== undefined, `a batch is of no described table: ${show(table)}`);
    if (described) for (const row of rowsOf(batch)) checkRow(row, described);
  }
}

function checkRow(row: unknown, { fields }: Schema): void {
  if (!isRow(row)) return;
  for (const { name, type, nullable } of fields) {
    const value = Object.hasOwn(row, name) ? (row[name] ?? null) : null;
    const fits =
      value === null ? nullable || type === 'json' : show(coerceValue(value, type)) === show(value);
    demand(fits, `column "${name}" is ${typeName(type)}, but holds ${clip(show(value))}`);
  }
}

export async function checkRejects(rig: SourceRig, whole: WholePart): Promise<void> {
  if (whole.reading.rejects.length === 0) return;
  const positions = [...new Set(whole.reading.rejects.flatMap(({ position }) => position ?? []))];
  positions.sort((a, b) => a - b);
  const places = await rig.worker.locate?.(whole.part, positions, rig.context);
  if (places) {
    const found = `locate gave ${places.length} places for ${positions.length} positions`;
    demand(places.length === positions.length, found);
  }
  const refusal = new Error('This run keeps no rejects.');
  const reject = (): never => {
    throw refusal;
  };
  const { error } = await rig.read({ ...whole, batchSize: 1000, overrides: { reject } });
  demand(error === refusal, 'the error that ctx.reject threw did not come out of the reader');
}
