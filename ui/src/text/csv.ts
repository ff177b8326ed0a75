/** Writes CSV that is safe to open in a spreadsheet. */

export type CsvCell = string | number | boolean | null | undefined;

/** A table's CSV columns, by their headings. */
export type CsvFields<Row> = Record<string, (row: Row) => CsvCell>;

const FORMULA_START = /^[=+\-@\t\r]/;

function cellText(cell: CsvCell): string {
  if (typeof cell !== 'string') return String(cell ?? '');
  // Agents choose names, and a spreadsheet would run one that looks like a formula.
  const text = FORMULA_START.test(cell) ? `'${cell}` : cell;
  // Some locales split at a semicolon or a tab, which would start a new cell inside this one.
  return /[",;\t\r\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

export function toCsv(rows: CsvCell[][]): string {
  return rows.map((row) => `${row.map(cellText).join(',')}\r\n`).join('');
}

/** The headings, then a line for each row. */
export function csvRows<Row>(rows: Row[], fields: CsvFields<Row>): CsvCell[][] {
  const readers = Object.values(fields);
  return [Object.keys(fields), ...rows.map((row) => readers.map((read) => read(row)))];
}
