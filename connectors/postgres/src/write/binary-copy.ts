import type { DataType, TextColumn } from '@headrace/core';
import { viewOf } from '@headrace/core/internal';
import { isText, type PgType } from '../catalog/types.ts';
import * as cells from './binary-cells.ts';
import type { CopyRows } from './copy-rows.ts';

const HEADER = Buffer.from('PGCOPY\n\xff\r\n\0\0\0\0\0\0\0\0\0', 'latin1');
/**
 * Room for the worst case of a usual COPY, of which only what is written takes memory. A fresh
 * buffer for each would cost as much as filling it.
 */
const BUFFER_BYTES = 16 * 1024 * 1024;

const FROM_INTEGER = {
  int2: cells.int2,
  int4: cells.int4,
  int8: cells.int8,
  numeric: cells.numeric,
  float8: cells.shortFloat,
};

/** By the type of the rows, then by that of the column. */
const ENCODERS: Readonly<Record<string, Readonly<Record<string, cells.CellEncoder>>>> = {
  boolean: { bool: cells.bool },
  int32: FROM_INTEGER,
  int64: FROM_INTEGER,
  float64: { float8: cells.float8 },
  decimal: { numeric: cells.numeric, float8: cells.shortFloat },
  string: { uuid: cells.uuid },
  bytes: { bytea: cells.bytea },
  date: { date: cells.date },
  time: { time: cells.time },
  datetime: { timestamp: cells.timestamp },
  timestamp: { timestamptz: cells.timestamp },
};

/** How to write cells of `from` in the binary form of `to`, if there is a way. */
export function binaryEncoder(from: DataType, to: PgType): cells.CellEncoder | undefined {
  if (to.isArray) return undefined;
  if (isText(to) || to.base === 'json') return cells.text;
  if (to.base === 'jsonb') return cells.jsonb;
  return typeof from === 'string' ? ENCODERS[from]?.[to.base] : undefined;
}

const spareBuffers: ArrayBufferLike[] = [];

/** The data of a COPY in binary format, or undefined if an encoder declines a cell. */
export function encodeBinary(
  batches: readonly CopyRows[],
  encoders: readonly cells.CellEncoder[],
): Uint8Array | undefined {
  const tags = batches[0]?.tags.length ?? 0;
  const mostPerRow = 2 + (encoders.length + tags) * (4 + cells.MAX_GROWTH);
  const size = batches.reduce(
    (sum, rows) => sum + rows.textBytes + rows.length * mostPerRow,
    HEADER.length + 2,
  );
  const spare = size <= BUFFER_BYTES ? spareBuffers.pop() : undefined;
  const bytes = new Uint8Array(spare ?? new ArrayBuffer(Math.max(size, BUFFER_BYTES)));
  const out = viewOf(bytes);
  bytes.set(HEADER);
  let at = HEADER.length;
  for (const rows of batches) {
    at = encodeRows(rows, encoders, out, at);
    if (at !== cells.DECLINED) continue;
    recycle(bytes);
    return undefined;
  }
  out.setInt16(at, -1);
  return bytes.subarray(0, at + 2);
}

/** Takes back what `encodeBinary` returned, once the server has read it. */
export function recycle({ buffer }: Uint8Array): void {
  if (buffer.byteLength === BUFFER_BYTES && spareBuffers.length < 2) spareBuffers.push(buffer);
}

interface Source extends Pick<TextColumn, 'starts' | 'ends'> {
  readonly view: DataView;
  readonly encode: cells.CellEncoder;
}

/** Writes the rows at `at`, and returns where they end, or `DECLINED`. */
function encodeRows(
  { length, columns, tags }: CopyRows,
  encoders: readonly cells.CellEncoder[],
  out: DataView,
  at: number,
): number {
  const sources = columns.map(({ bytes, starts, ends }, c): Source => ({
    view: viewOf(bytes),
    starts,
    ends,
    encode: encoders[c]!,
  }));
  for (let row = 0; row < length && at !== cells.DECLINED; row++) {
    at = encodeRow(sources, tags, row, out, at);
  }
  return at;
}

function encodeRow(
  sources: readonly Source[],
  tags: readonly Float64Array[],
  row: number,
  out: DataView,
  at: number,
): number {
  out.setInt16(at, sources.length + tags.length);
  at += 2;
  for (let c = 0; c < sources.length; c++) {
    const { view, starts, ends, encode } = sources[c]!;
    const start = starts[row]!;
    const end = start < 0 ? at + 4 : encode(view, start, ends[row]!, out, at + 4);
    if (end === cells.DECLINED) return end;
    // V8 does not inline a method of DataView if an argument branches.
    const size = start < 0 ? -1 : end - at - 4;
    out.setInt32(at, size);
    at = end;
  }
  for (let t = 0; t < tags.length; t++, at += 12) {
    out.setInt32(at, 8);
    out.setFloat64(at + 4, tags[t]![row]!);
  }
  return at;
}
