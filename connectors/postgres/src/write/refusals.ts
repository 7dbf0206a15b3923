import type { BadRecord } from '@headrace/core';
import type { DatabaseError } from 'pg';
import { wordsOf } from '../connection/errors.ts';
import type { Layout } from './layout.ts';
import type { StagedRows } from './plan.ts';

export type Complaint = Pick<BadRecord, 'code' | 'reason' | 'column' | 'hint'>;

/** A row that the commit refused. The ledger keeps it, so that a repeat can report it again. */
export interface Refusal extends Complaint {
  readonly attempt: number;
  /** An index into that attempt's inputs, or -1 if the row's origin is not known. */
  readonly input: number;
  readonly position: number;
  /** The row's cells as text, if it has no origin. */
  readonly element?: unknown;
}

export const NOT_NULL = 'The column cannot be null.';

/** What the server said about a row, as a reject puts it. */
export function complaintOf(said: DatabaseError): Complaint {
  const named = /^Key \("?([^,]*?)"?\)=/.exec(said.detail ?? '')?.[1];
  return {
    code: 'ROW_REFUSED',
    reason: `Postgres says: ${wordsOf(said)}`,
    column: said.column ?? named,
  };
}

/** The same for a row on its way into staging, whose name and tags would only confuse. */
export function stagingComplaint(said: DatabaseError, { columns }: Layout): Complaint {
  const checked =
    said.table === undefined ? undefined : columns.find((c) => c.name === said.constraint);
  if (checked) {
    const type = `${checked.type.bounded}${checked.type.isArray ? '[]' : ''}`;
    const reason = `The value does not fit ${type} without being rounded or cut.`;
    return { code: 'BAD_VALUE', reason, column: checked.name };
  }
  if (said.code === '23502' && said.column !== undefined) {
    return { code: 'ROW_REFUSED', reason: NOT_NULL, column: said.column };
  }
  const column = columns.find(({ name }) => said.where?.includes(`, column ${name}: `))?.name;
  return { ...complaintOf(said), column };
}

export function badRecordOf(refusal: Refusal, staged: readonly StagedRows[]): BadRecord {
  const { attempt, input, position, ...record } = refusal;
  const inputs = staged.find((rows) => rows.attempt === attempt)?.inputs;
  return inputs && input >= 0 ? { ...record, origin: { input: inputs[input], position } } : record;
}
