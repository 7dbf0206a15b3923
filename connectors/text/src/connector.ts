import {
  defineConnector,
  pickOptions,
  type FormatReader,
  type OptionsOf,
  type Row,
} from '@headrace/core';
import {
  COLUMNS,
  CSV_READ,
  CSV_WRITE,
  csvSettings,
  csvWriteSettings,
  DELIMITERS,
  JSON_READ,
  LINES_READ,
  linesSettings,
  TYPES,
} from './options.ts';

const LINES = new Set(['txt', 'log']);

const READ_OPTIONS = {
  ...TYPES,
  ...COLUMNS,
  ...CSV_READ,
  ...JSON_READ,
  lineDelimiter: LINES_READ.delimiter,
};

async function readerFor(
  extension: string,
  options: OptionsOf<typeof READ_OPTIONS>,
): Promise<FormatReader<Row>> {
  const { types, encoding, maxRecordSize, maxColumns, maxDepth } = options;
  const usual = DELIMITERS.get(extension);
  if (usual !== undefined) {
    const { CsvReader } = await import('./csv/reader.ts');
    return new CsvReader({ ...csvSettings(pickOptions(CSV_READ, options), 'CSV'), types }, usual);
  }
  if (LINES.has(extension)) {
    const { LineRowsReader } = await import('./lines/reader.ts');
    const given = { encoding, maxRecordSize, delimiter: options.lineDelimiter };
    return new LineRowsReader(linesSettings(given, 'Lines'));
  }
  const { JsonColumnsReader } = await import('./json/columns-reader.ts');
  return new JsonColumnsReader({ types, encoding, maxRecordSize, maxColumns, maxDepth });
}

// The compiler leaves the `.ts` of an import as it is inside `export default`.
const connector = defineConnector({
  readOptions: READ_OPTIONS,
  writeOptions: {
    writeDelimiter: CSV_WRITE.delimiter,
    writeHeader: CSV_WRITE.header,
    excel: CSV_WRITE.excel,
  },

  async reader(extension, options) {
    const reader = await readerFor(extension, options);
    if (!options.columns) return reader;
    return (await import('./cells/pick-columns.ts')).pickColumns(reader, options.columns);
  },

  async writer(extension, { writeDelimiter: delimiter, writeHeader: header, excel }) {
    const usual = DELIMITERS.get(extension);
    if (usual !== undefined) {
      const { csvWriter } = await import('./csv/writer.ts');
      return csvWriter(csvWriteSettings({ delimiter, header, excel }, 'CSV', usual));
    }
    if (LINES.has(extension)) return (await import('./lines/writer.ts')).lineRowsWriter('\n');
    const { jsonArrayWriter, jsonlWriter } = await import('./json/writer.ts');
    return extension === 'json' ? jsonArrayWriter() : jsonlWriter();
  },
});

export default connector;
