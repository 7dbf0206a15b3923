import type { DataType } from '@headrace/core';
import { viewOf } from '@headrace/core/internal';
import { isText, type PgType } from '../catalog/types.ts';
import * as cells from './binary-cells.ts';
import type { CopyRows } from './copy-rows.ts';

const HEADER = Buffer.from('PGCOPY\n\xff\r\n\0\0\0\0\0\0\0\0\0', 'latin1');
/** Room for a usual COPY. A fresh buffer for each would cost as much as filling it. */
const BUFFER_BYTES = 4 * 1024 * 1024;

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

/** Writes the rows at `at`, and returns where they end, or `DECLINED`. */
type RowsEncoder = (
  rows: CopyRows,
  sources: readonly DataView[],
  out: DataView,
  at: number,
) => number;

const ALL_ENCODERS: readonly unknown[] = Object.values(cells);
const compiled = new Map<string, RowsEncoder>();
const spareBuffers: ArrayBufferLike[] = [];

/** The data of a COPY in binary format, or undefined if an encoder declines a cell. */
export function encodeBinary(
  batches: readonly CopyRows[],
  encoders: readonly cells.CellEncoder[],
): Uint8Array | undefined {
  const tags = batches[0]?.tags.length ?? 0;
  const key = `${encoders.map((encoder) => ALL_ENCODERS.indexOf(encoder)).join()} ${tags}`;
  const encode = compiled.get(key) ?? compiled.set(key, compile(encoders, tags)).get(key)!;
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
    at = encode(
      rows,
      rows.columns.map((column) => viewOf(column.bytes)),
      out,
      at,
    );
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

/**
 * With a call of its own for each column, the compiler can inline the encoders, which doubles the
 * speed. Only numbers enter the code.
 */
function compile(encoders: readonly cells.CellEncoder[], tags: number): RowsEncoder {
  const each = (count: number, code: (i: number) => string): string =>
    Array.from({ length: count }, (_, i) => code(i)).join('\n');
  const width = encoders.length;
  const body = `
    ${each(width, (c) => `const encode${c} = encoders[${c}];`)}
    return ({ length, columns, tags }, sources, out, at) => {
      ${each(width, (c) => `const { starts: starts${c}, ends: ends${c} } = columns[${c}], source${c} = sources[${c}];`)}
      ${each(tags, (t) => `const tag${t} = tags[${t}];`)}
      for (let row = 0, start = 0, end = 0; row < length; row++) {
        out.setInt16(at, ${width + tags});
        at += 2;
        ${each(
          width,
          (c) => `
          start = starts${c}[row];
          end = start < 0 ? at + 4 : encode${c}(source${c}, start, ends${c}[row], out, at + 4);
          if (end === ${cells.DECLINED}) return end;
          out.setInt32(at, start < 0 ? -1 : end - at - 4);
          at = end;`,
        )}
        ${each(tags, (t) => `out.setInt32(at, 8); out.setFloat64(at + 4, tag${t}[row]); at += 12;`)}
      }
      return at;
    };`;
  // eslint-disable-next-line @typescript-eslint/no-implied-eval
  return (new Function('encoders', body) as (given: unknown) => RowsEncoder)(encoders);
}
