import { asBuffer } from '../schema/bytes.ts';
import type { DataType } from '../schema/schema.ts';
import { formatValue, parseValue } from '../schema/values.ts';
import { decodeBigints, decodeNumbers } from './decode-numbers.ts';
import { decodeStrings } from './decode-strings.ts';
import type { TextColumn } from './text-column.ts';

/** Cells as JavaScript values of the column's type, or null. */
export interface ValueColumn {
  readonly kind: 'values';
  readonly values: readonly unknown[];
}

export type Column = TextColumn | ValueColumn;

/** The cells of a column as JavaScript values. */
export function valuesOf(column: Column, type: DataType): readonly unknown[] {
  if (column.kind === 'values') return column.values;
  const bytes = asBuffer(column.bytes);
  switch (type) {
    case 'boolean':
      return decodeBooleans(bytes, column);
    case 'int32':
    case 'float64':
      return decodeNumbers(bytes, column);
    case 'int64':
      return decodeBigints(bytes, column);
    case 'string':
    case 'decimal':
    case 'date':
    case 'time':
    case 'datetime':
    case 'timestamp':
      return decodeStrings(bytes, column);
    default:
      return decodeStrings(bytes, column).map((text) =>
        text === null ? null : parseValue(text, type),
      );
  }
}

/** The cells of a column as canonical text, so that a writer needs only one path. */
export function textOf(column: Column, type: DataType): TextColumn {
  if (column.kind === 'text') return column;
  const texts = column.values.map((value) => (value === null ? null : formatValue(value, type)));
  const joined = texts.join('');
  const bytes = Buffer.from(joined);
  const ascii = bytes.length === joined.length;
  const starts = new Int32Array(texts.length);
  const ends = new Int32Array(texts.length);
  let end = 0;
  texts.forEach((text, i) => {
    starts[i] = text === null ? -1 : end;
    if (text !== null) end += ascii ? text.length : Buffer.byteLength(text);
    ends[i] = end;
  });
  return { kind: 'text', bytes, starts, ends };
}

/** The cells at `indices`, in that order. */
export function selectCells(column: Column, indices: readonly number[]): Column {
  if (column.kind === 'values') {
    return { kind: 'values', values: indices.map((i) => column.values[i]) };
  }
  const pick = (offsets: Int32Array): Int32Array => {
    const picked = new Int32Array(indices.length);
    for (let i = 0; i < indices.length; i++) picked[i] = offsets[indices[i]!]!;
    return picked;
  };
  return { ...column, starts: pick(column.starts), ends: pick(column.ends) };
}

const LETTER_T = 0x74;

function decodeBooleans(bytes: Uint8Array, { starts }: TextColumn): (boolean | null)[] {
  const values = new Array<boolean | null>(starts.length);
  for (let i = 0; i < starts.length; i++) {
    values[i] = starts[i]! < 0 ? null : bytes[starts[i]!] === LETTER_T;
  }
  return values;
}
