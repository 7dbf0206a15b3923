import { HeadraceError, suggest, type Schema } from '@headrace/core';
import type { Spans } from '../cells/canonical.ts';
import type { CellTable } from '../cells/cell-table.ts';
import { refuser } from '../cells/column-batch.ts';
import type { PlannedColumn } from '../cells/column-plan.ts';
import { fitDeclared, fitInferred, refuseNulls } from '../cells/fit-column.ts';
import type { Kind } from '../cells/spelling.ts';
import { listed, shown, type Fault } from '../input/records.ts';
import type { Tell } from '../input/text-reader.ts';
import type { Window } from '../input/window.ts';
import type { CsvSettings } from '../options.ts';
import { spelledAs } from './header.ts';
import type { Layout } from './layout.ts';

/** Picks a batch's columns from a file's cells, and makes their text canonical. */
export type ColumnPicker = (window: Window, table: CellTable, faults: Fault[]) => Spans[];

/** The columns that the user declared. */
export function declaredColumns(
  layout: Layout,
  { fields }: Schema,
  { nulls }: CsvSettings,
  tell: Tell,
): ColumnPicker {
  const sources = fields.map(({ name, nullable }) => {
    const index = layout.names.indexOf(name);
    if (index >= 0 || layout.width === 0) return index;
    if (nullable) tell(`has no column ${shown(name)}, which was read as null.`);
    else throw missingColumn(layout, name);
    return index;
  });
  return (window, table, faults) =>
    fields.map(({ name, type, nullable }, i) => {
      const spans = cellsOf(window, table, sources[i]!, nulls);
      const refuse = refuser(table, name, faults);
      fitDeclared(window, spans, type, layout.style, refuse);
      if (!nullable && type === 'string') nullsToEmpty(spans);
      else if (!nullable) refuseNulls(spans, type, refuse);
      return spans;
    });
}

/**
 * The columns of a plan, matched by name. Where the file needs more, `revise` hears of it, and the
 * columns are of no use from then on.
 */
export function plannedColumns(
  layout: Layout,
  planned: readonly PlannedColumn<Kind>[],
  { types, nulls }: CsvSettings,
  { revise, tell }: { revise: (finding: PlannedColumn<Kind>) => void; tell: Tell },
): ColumnPicker {
  const indices = new Map(layout.names.map((name, index) => [name, index]));
  const columns = planned.map(({ name, kind }) => ({
    name,
    kind,
    source: indices.get(name) ?? -1,
  }));
  const lacking = columns.filter(({ source }) => source < 0).map(({ name }) => name);
  if (lacking.length > 0 && layout.width > 0) {
    tell(`lacks ${listed(lacking)}. The columns of all files were united by name.`);
  }
  for (const { name } of planned) indices.delete(name);
  const needed = neededColumns(layout, types);
  for (const [name, source] of indices) {
    const kind = types === 'infer' ? 'empty' : 'string';
    columns.push({ name, kind, source });
    if (source < needed) revise({ name, kind });
  }

  return (window, table) =>
    columns
      .map((column) => {
        const spans = cellsOf(window, table, column.source, nulls);
        if (types === undefined) nullsToEmpty(spans);
        if (column.kind === 'string') return spans;
        if (layout.quotesAll) emptyToNulls(spans);
        const kind = fitInferred(window, spans, column.kind, layout.style);
        if (kind !== column.kind) revise({ name: column.name, kind: (column.kind = kind) });
        return spans;
      })
      .slice(0, planned.length);
}

/** The layout, with its columns named as in the files before it where only the case differs. */
export function alignedWith(known: Iterable<string>, layout: Layout, tell: Tell): Layout {
  const names = spelledAs(layout.names, known);
  const changed = names.filter((name, index) => name !== layout.names[index]);
  if (changed.length > 0) tell(`spells ${listed(changed)} in another case, which was ignored.`);
  return { ...layout, names };
}

/** How many of the file's columns count even if they hold nothing. */
export function neededColumns(layout: Layout, types: CsvSettings['types']): number {
  return layout.names.length - (types === 'infer' ? layout.unnamedTail : 0);
}

/** A column's cells, with the words that mean null taken out. A `source` of -1 gives all nulls. */
export function cellsOf(
  { bytes }: Window,
  table: CellTable,
  source: number,
  nulls: readonly string[] | undefined,
): Spans {
  if (source < 0) {
    return { starts: new Int32Array(table.rows).fill(-1), ends: new Int32Array(table.rows) };
  }
  const spans = table.column(source);
  const { starts, ends } = spans;
  for (const word of nulls?.map((text) => Buffer.from(text)) ?? []) {
    for (let i = 0; i < starts.length; i++) {
      const start = starts[i]!;
      if (start < 0 || ends[i]! - start !== word.length) continue;
      if (word.every((byte, at) => bytes[start + at] === byte)) starts[i] = -1;
    }
  }
  return spans;
}

export function emptyToNulls({ starts, ends }: Spans): void {
  for (let i = 0; i < starts.length; i++) if (starts[i] === ends[i]) starts[i] = -1;
}

function nullsToEmpty({ starts, ends }: Spans): void {
  for (let i = 0; i < starts.length; i++) if (starts[i]! < 0) starts[i] = ends[i]!;
}

function missingColumn({ text, names }: Layout, name: string): HeadraceError {
  return new HeadraceError('NO_SUCH_COLUMN', `${text.name} has no column ${shown(name)}.`, {
    hint: suggest(name, names) ?? `It has: ${names.slice(0, 50).join(', ')}.`,
  });
}
