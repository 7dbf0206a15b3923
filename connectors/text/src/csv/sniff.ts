import { COMMA, QUOTE, SPACE, TAB } from '../ascii.ts';
import { isBlank, NONE, splitRecords, type Bytes, type CsvRecord, type Syntax } from './record.ts';

const DELIMITERS = [COMMA, 0x3b, TAB, 0x7c];
const APOSTROPHE = 0x27;
/** Enough to tell dialects apart, and few enough to do for each of a million files. */
const SNIFFED_RECORDS = 64;

/** A file's first records, as one syntax reads them. */
export interface Trial {
  readonly syntax: Syntax;
  readonly records: readonly CsvRecord[];
  /** The number of fields that most records have. */
  readonly width: number;
  /** The share of records that have that many, and no misplaced quote. */
  readonly regularity: number;
}

/** The syntax that best explains the records from `from` on. What is `given` is not guessed. */
export function sniffSyntax(
  input: Bytes,
  from: number,
  usual: number,
  given: Partial<Syntax>,
): Trial {
  const attempt = (syntax: Syntax): Trial => trial(input, from, syntax);
  const { delimiter = usual, quote = QUOTE, padding = NONE } = given;
  const tryDelimiter = (byte: number): Trial => {
    const plain = attempt({ delimiter: byte, quote, padding });
    const padded = given.padding === undefined && isPadded(plain, input);
    return padded ? attempt({ ...plain.syntax, padding: SPACE }) : plain;
  };

  let best = tryDelimiter(delimiter);
  if (given.delimiter === undefined) {
    const sniffed = input.bytes.subarray(from, best.records.at(-1)?.next);
    const preferred = best;
    for (const other of DELIMITERS) {
      if (other === delimiter || other === quote || !sniffed.includes(other)) continue;
      const rival = tryDelimiter(other);
      if (beats(rival, best, best === preferred, input)) best = rival;
    }
  }
  if (given.quote !== undefined) return best;
  if (isWrappedIn(APOSTROPHE, best, input)) {
    const rival = attempt({ ...best.syntax, quote: APOSTROPHE });
    if (rival.regularity === 1) return rival;
  }
  // Only tab-separated files are commonly written with no quoting at all.
  if (best.syntax.delimiter === TAB && best.records.some(({ fault }) => fault)) {
    const rival = attempt({ ...best.syntax, quote: NONE });
    if (rival.regularity > best.regularity) return rival;
  }
  return best;
}

function trial(input: Bytes, from: number, syntax: Syntax): Trial {
  const records = splitRecords(input, from, syntax, SNIFFED_RECORDS);
  const counts = new Map<number, number>();
  let [filled, width, most] = [0, 1, 0];
  for (const record of records) {
    if (isBlank(record, input.bytes)) continue;
    filled++;
    if (record.fault) continue;
    const { length } = record.cells;
    const count = (counts.get(length) ?? 0) + 1;
    counts.set(length, count);
    if (count > most || (count === most && length > width)) [width, most] = [length, count];
  }
  return { syntax, records, width, regularity: most / Math.max(1, filled) };
}

function beats(rival: Trial, best: Trial, bestIsUsual: boolean, { bytes }: Bytes): boolean {
  if (rival.width === 1) return false;
  const first = ({ records }: Trial): number | undefined =>
    records.find((record) => !isBlank(record, bytes))?.cells.length;
  const headerFits = (candidate: Trial): boolean => first(candidate) === candidate.width;
  // A list of one column may well hold semicolons, but its header would not.
  if (best.width === 1) return headerFits(rival) || (rival.width > 2 && rival.regularity >= 0.5);
  if (headerFits(rival) !== headerFits(best)) return headerFits(rival) && rival.regularity >= 0.5;
  if (rival.regularity !== best.regularity) return rival.regularity > best.regularity;
  // Both explain every record. Tabs are seldom part of a value, and commas often are.
  if (bestIsUsual && best.syntax.delimiter !== COMMA) return false;
  return rival.width > best.width || (rival.width === best.width && rival.syntax.delimiter === TAB);
}

/** True if a space follows each delimiter that no quote follows, in the header too. */
function isPadded({ records, width }: Trial, { bytes }: Bytes): boolean {
  const full = records.filter(({ cells }) => cells.length >= Math.max(2, width));
  const padded = ({ cells }: CsvRecord): boolean =>
    cells.every(
      ({ start, end, quoted }, i) => i === 0 || quoted || start === end || bytes[start] === SPACE,
    );
  const header = records.find(({ cells }) => cells.length > 1);
  if (!header || bytes[header.cells[1]!.start] !== SPACE || header.cells[1]!.quoted) return false;
  // A delimiter inside quotes cuts a record apart here, since the space hides the quote.
  return padded(header) && full.every((r) => r.cells.length > header.cells.length || padded(r));
}

function isWrappedIn(quote: number, { records }: Trial, { bytes }: Bytes): boolean {
  const wrapped = records[0]?.cells.every(
    ({ start, end, quoted }) =>
      !quoted && end - start > 1 && bytes[start] === quote && bytes[end - 1] === quote,
  );
  return wrapped === true;
}
