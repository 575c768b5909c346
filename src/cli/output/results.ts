import { type ChangeBatch, ROW_KIND_TEXT, type Row } from '../../core/changes.ts';
import { counted } from '../../core/units.ts';
import { jsonObjectWriter } from '../../types/json-text.ts';
import { displayer } from '../../types/printed.ts';
import type { Field, SqlType } from '../../types/sql-type.ts';
import type { TimeZone } from '../../types/time-zone.ts';
import { borderLine, boxedHeader, boxedLine, boxedTable, loadMeasure, type Measure, widthsOf } from './grid.ts';
import { printable } from './terminal.ts';

export type OutputFormat = 'table' | 'json' | 'csv';

export interface ResultShape {
  readonly columns: readonly Field[];
  readonly timeZone: TimeZone;
  /** Rows come over time, so the tableau cannot wait for them to set its widths. */
  readonly isStreaming: boolean;
  /** Rows may be taken back, so each needs its kind. */
  readonly isUpdating: boolean;
  readonly maxColumnWidth: number;
}

/** Each method gives the text to write next. */
export interface ResultWriter {
  start(): string;
  rows(batch: ChangeBatch): string;
  /** `took` follows the row count: " (1.13 seconds)". */
  end(took: string, wasCancelled: boolean): string;
}

const NULL = '<NULL>';
/** A batch result is held back up to this many rows to find its widths. Later rows widen their own line. */
const MEASURED_ROWS = 10_000;

export function cellWriter({ columns, timeZone }: Pick<ResultShape, 'columns' | 'timeZone'>): (row: Row) => string[] {
  const printers = columns.map(({ type }) => displayer(type, timeZone));
  return (row) => row.map((value, column) => printable(printers[column](value)));
}

/** The widths that Flink's streaming tableau gives each type. */
function widthOf(type: SqlType, otherwise: number): number {
  const fraction = (precision: number): number => (precision === 0 ? 0 : 1 + 3 * Math.ceil(precision / 3));
  switch (type.kind) {
    case 'TINYINT':
      return 4;
    case 'BOOLEAN':
    case 'SMALLINT':
      return 6;
    case 'INT':
      return 11;
    case 'BIGINT':
      return 20;
    case 'DECIMAL':
      return type.precision + 2;
    case 'DATE':
      return 10;
    case 'TIME':
      return type.precision === 0 ? 8 : type.precision + 9;
    case 'TIMESTAMP':
    case 'TIMESTAMP_LTZ':
      return 19 + fraction(type.precision);
    default:
      return otherwise;
  }
}

function streamingTableau(shape: ResultShape, measure: Measure): ResultWriter {
  const cellsOf = cellWriter(shape);
  const widths = shape.columns.map(({ name, type }) =>
    Math.max(measure(name), NULL.length, widthOf(type, shape.maxColumnWidth)),
  );
  widths.unshift(2);
  let count = 0;
  return {
    start: () => boxedHeader(['op', ...shape.columns.map(({ name }) => printable(name))], widths, measure),
    rows({ kinds, rows }) {
      count += rows.length;
      return rows.map((row, i) => boxedLine([ROW_KIND_TEXT[kinds[i]], ...cellsOf(row)], widths, measure)).join('');
    },
    end(took, wasCancelled) {
      const total = `a total of ${count} row${count === 1 ? '' : 's'}${took}\n`;
      return (
        (count > 0 ? borderLine(widths) : '') +
        (wasCancelled ? `Query terminated, received ${total}` : `Received ${total}`)
      );
    },
  };
}

function batchTableau(shape: ResultShape, measure: Measure): ResultWriter {
  const cellsOf = cellWriter(shape);
  const held = [shape.columns.map(({ name }) => printable(name))];
  let widths: number[] | undefined;
  let count = 0;
  const fitWidths = (rows: readonly string[][]): number[] =>
    widthsOf(rows, measure).map((width, column) =>
      Math.min(width, Math.max(measure(held[0][column]), widthOf(shape.columns[column].type, 0), shape.maxColumnWidth)),
    );
  const lateLine = (cells: string[], least: readonly number[]): string =>
    boxedLine(
      cells,
      fitWidths([cells]).map((width, column) => Math.max(width, least[column])),
      measure,
    );
  return {
    start: () => '',
    rows({ rows }) {
      count += rows.length;
      const settled = widths;
      if (settled) return rows.map((row) => lateLine(cellsOf(row), settled)).join('');
      for (const row of rows) held.push(cellsOf(row));
      if (held.length <= MEASURED_ROWS) return '';
      widths = fitWidths(held);
      return boxedTable(held, measure, widths).slice(0, -borderLine(widths).length);
    },
    end(took) {
      if (count === 0) return `Empty set${took}\n`;
      const rest = widths ? borderLine(widths) : boxedTable(held, measure, fitWidths(held));
      return `${rest}${counted(count, 'row').replaceAll(',', '')} in set${took}\n`;
    },
  };
}

function jsonLines({ columns, isUpdating }: ResultShape): ResultWriter {
  const objectOf = jsonObjectWriter(columns);
  return {
    start: () => '',
    rows: ({ kinds, rows }) =>
      rows
        .map((row, i) =>
          isUpdating ? `{"op":"${ROW_KIND_TEXT[kinds[i]]}","row":${objectOf(row)}}\n` : `${objectOf(row)}\n`,
        )
        .join(''),
    end: () => '',
  };
}

/** NULL is an empty field, and the empty string a pair of quotes. */
function csvLines({ columns, timeZone, isUpdating }: ResultShape): ResultWriter {
  const printers = columns.map(({ type }) => displayer(type, timeZone));
  const quoted = (text: string): string => (/^$|[",\r\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text);
  const line = (kind: string, fields: string[]): string => `${isUpdating ? `${kind},` : ''}${fields.join(',')}\n`;
  const fieldsOf = (row: Row): string[] =>
    row.map((value, column) => (value === null ? '' : quoted(printers[column](value))));
  return {
    start: () =>
      line(
        'op',
        columns.map(({ name }) => quoted(name)),
      ),
    rows: ({ kinds, rows }) => rows.map((row, i) => line(ROW_KIND_TEXT[kinds[i]], fieldsOf(row))).join(''),
    end: () => '',
  };
}

export async function resultWriter(format: OutputFormat, shape: ResultShape): Promise<ResultWriter> {
  if (format !== 'table') return format === 'json' ? jsonLines(shape) : csvLines(shape);
  return (shape.isStreaming ? streamingTableau : batchTableau)(shape, await loadMeasure());
}
