import {
  closeSync,
  existsSync,
  fsyncSync,
  openSync,
  readSync,
  renameSync,
  writeSync,
} from 'node:fs';
import { join } from 'node:path';

export const SHAPES = ['standard', 'narrow', 'wide', 'text-heavy', 'all-quoted'] as const;
export type Shape = (typeof SHAPES)[number];

type Random = (below: number) => number;

interface Column {
  readonly name: string;
  /** The same name serves DuckDB and Postgres. */
  readonly sqlType: string;
  readonly cell: (row: number, random: Random) => string;
}

export interface Table {
  readonly path: string;
  readonly rows: number;
  readonly columns: readonly Column[];
}

const CITIES = [
  'Zürich',
  'São Paulo',
  'Kraków',
  'Montréal',
  'Reykjavík',
  'Malmö',
  'Bogotá',
  'Oslo',
  'Leeds',
  'Osaka',
];
const WORDS =
  'order parcel late fragile gift wrap door call please ring twice leave with neighbour thanks invoice'.split(
    ' ',
  );
const YEAR_START = Date.UTC(2024, 0, 1);

function text(random: Random, words: number): string {
  const chosen = Array.from({ length: words }, () => WORDS[random(WORDS.length)]!);
  const odds = random(100);
  if (odds < 2) return `${chosen.join(' ')}\nsee "notes"`;
  return chosen.join(odds < 7 ? ', ' : ' ');
}

const column = (name: string, sqlType: string, cell: Column['cell']): Column => ({
  name,
  sqlType,
  cell,
});
const id = column('id', 'bigint', (row) => String(row + 1));
const city = column('city', 'text', (_, random) => CITIES[random(CITIES.length)]!);
const amount = column('amount', 'numeric(12,2)', (_, random) =>
  (random(1_000_000) / 100).toFixed(2),
);
const STANDARD = [
  id,
  column('customer_id', 'bigint', (_, random) => String(1 + random(500_000))),
  city,
  amount,
  column('paid', 'boolean', (_, random) => String(random(4) > 0)),
  column('placed_at', 'timestamptz', (_, random) =>
    new Date(YEAR_START + random(31_000_000) * 1000).toISOString().replace('.000', ''),
  ),
  column('note', 'text', (_, random) => text(random, 3 + random(5))),
];

/** Each shape's columns, and its rows for each standard row. All but narrow have about as many bytes. */
const LAYOUTS: Record<Shape, { columns: readonly Column[]; share: number }> = {
  standard: { columns: STANDARD, share: 1 },
  'all-quoted': { columns: STANDARD, share: 1 },
  narrow: { columns: [id, city, amount], share: 3 },
  wide: {
    columns: Array.from({ length: 100 }, (_, i) => {
      const model = STANDARD[i % STANDARD.length]!;
      return i < STANDARD.length ? model : { ...model, name: `${model.name}_${i}` };
    }),
    share: 0.07,
  },
  'text-heavy': {
    columns: [
      id,
      city,
      amount,
      column('note', 'text', (_, random) => text(random, 100 + random(100))),
    ],
    share: 0.1,
  },
};

/** A CSV file of that shape, the same on every machine. It is generated once, and kept. */
export function generate(folder: string, shape: Shape, standardRows: number): Table {
  const { columns, share } = LAYOUTS[shape];
  const rows = Math.ceil(standardRows * share);
  const path = join(folder, `${shape}-${rows}.csv`);
  if (!existsSync(path)) write(path, columns, rows, shape === 'all-quoted');
  bringIntoCache(path);
  return { path, rows, columns };
}

/** Or else the contender that goes first would wait for the disk. */
function bringIntoCache(path: string): void {
  const [descriptor, block] = [openSync(path, 'r'), Buffer.alloc(1024 * 1024)];
  while (readSync(descriptor, block) > 0);
  closeSync(descriptor);
}

function write(path: string, columns: readonly Column[], rows: number, quoteAll: boolean): void {
  let state = 1;
  const random: Random = (below) => {
    state = (Math.imul(state, 1664525) + 1013904223) >>> 0;
    return Math.floor((state / 2 ** 32) * below);
  };
  const field = (cell: string): string =>
    quoteAll || /[",\n]/.test(cell) ? `"${cell.replaceAll('"', '""')}"` : cell;
  const descriptor = openSync(`${path}.part`, 'w');
  let chunk = `${columns.map(({ name }) => field(name)).join(',')}\n`;
  for (let row = 0; row < rows; row++) {
    chunk += `${columns.map(({ cell }) => field(cell(row, random))).join(',')}\n`;
    if (chunk.length < 100_000 && row < rows - 1) continue;
    writeSync(descriptor, chunk);
    chunk = '';
  }
  fsyncSync(descriptor);
  closeSync(descriptor);
  renameSync(`${path}.part`, path);
}
