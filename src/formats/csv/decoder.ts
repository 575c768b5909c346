import { type ChangeBatch, INSERT, type Value } from '../../core/changes.ts';
import { RecordError } from '../../core/errors.ts';
import { counted } from '../../core/units.ts';
import type { DecodeRequest } from '../../plugin/format.ts';
import { type Field, isNumeric, isText, type SqlType } from '../../types/sql-type.ts';
import { badField, excerpt, nullOnFault } from '../shared/faults.ts';
import { quickParser } from '../shared/quick-values.ts';
import { expectedForm, textParser, unsupportedType } from '../shared/text-values.ts';
import { type CsvOptions, elementTypes } from './options.ts';
import { CsvSplitter } from './splitter.ts';

type FieldReader = (text: string) => Value;

const USUAL_DELIMITERS = [',', ';', '\t', '|', '\x01'];

/** Makes rows of single CSV records, and says what is probably wrong with one that does not fit. */
export class CsvRows {
  readonly splitter: CsvSplitter;
  readonly #options: CsvOptions;
  readonly #request: DecodeRequest;
  readonly #readers: ((bytes: Buffer) => Value)[];

  constructor(options: CsvOptions, request: DecodeRequest) {
    this.splitter = new CsvSplitter(options, request.prefix);
    this.#options = options;
    this.#request = request;
    this.#readers = request.columns.map((column, i) => this.#columnReader(column, i));
  }

  decode(bytes: Buffer, start: number, end: number, out: ChangeBatch): void {
    const { splitter } = this;
    if (this.#holdsNoRow(bytes, start, end)) return;
    splitter.split(bytes, start, end);
    const width = this.#readers.length;
    const hasTrailingDelimiter = splitter.count === width + 1 && splitter.starts[width] === splitter.ends[width];
    if (splitter.count !== width && !hasTrailingDelimiter) {
      const fault = this.#wrongWidth(bytes.toString('utf8', start, Math.min(end, start + 4096)));
      if (splitter.count > width || !this.#options['ignore-parse-errors']) throw fault;
      this.#request.tolerate(fault, 'nulled');
    }
    const row: Value[] = [];
    for (let i = 0; i < width; i++)
      row.push(i < splitter.count && this.#request.needed[i] ? this.#readers[i](bytes) : null);
    out.push(INSERT, row);
  }

  /** If the record that was split last is the names of the columns, whether they stand in the table's order. */
  headerOrder(bytes: Buffer): 'same' | 'other' | undefined {
    const simple = (text: string): string => text.toLowerCase().replace(/[\s_-]/g, '');
    const { starts, ends, count } = this.splitter;
    if (count !== this.#readers.length) return undefined;
    const names = this.#request.columns.map(({ name }) => simple(name));
    const fields = names.map((_, i) => simple(bytes.toString('utf8', starts[i], ends[i])));
    if (names.every((name, i) => name === fields[i])) return 'same';
    return names.every((name) => fields.includes(name)) ? 'other' : undefined;
  }

  #holdsNoRow(bytes: Buffer, start: number, end: number): boolean {
    if (start === end) return this.#readers.length > 1 || this.#options['null-literal'] !== '';
    if (this.splitter.isComment(bytes, start)) return true;
    let at = start;
    while (at < end && bytes[at] === 0x20) at++;
    return at === end && this.#readers.length > 1 && this.#options['field-delimiter'] !== ' ';
  }

  #wrongWidth(line: string): RecordError {
    const { prefix, columns } = this.#request;
    const other = USUAL_DELIMITERS.find(
      (delimiter) =>
        delimiter !== this.#options['field-delimiter'] &&
        line.replace(/"[^"]*"/g, '').split(delimiter).length === columns.length,
    );
    const remedy =
      other && columns.length > 1
        ? `Set '${prefix}field-delimiter' = '${JSON.stringify(other).slice(1, -1)}'.`
        : undefined;
    const widths = `${counted(this.splitter.count, 'field')}, but the table has ${counted(columns.length, 'column')}`;
    return new RecordError(`The record ${excerpt(line)} has ${widths}.`, { remedy });
  }

  #columnReader(column: Field, index: number): (bytes: Buffer) => Value {
    const { splitter } = this;
    const read = this.#fieldReader(column);
    const plain = nullOnFault(
      (bytes: Buffer) => read(splitter.text(bytes, index)),
      this.#options['ignore-parse-errors'],
      this.#request,
    );
    // A null-literal such as -1 or 1970-01-01 would be read as a value by the quick parser.
    const quick = /\d/.test(this.#options['null-literal'] ?? '') ? undefined : quickParser(column.type, 'SQL');
    if (!quick) return plain;
    return (bytes) =>
      (splitter.isEscaped[index] ? undefined : quick(bytes, splitter.starts[index], splitter.ends[index])) ??
      plain(bytes);
  }

  #fieldReader(column: Field): FieldReader {
    const { name, type } = column;
    const elements = elementTypes(column)?.map((element) =>
      nullOnFault(this.#scalarReader(name, element), this.#options['ignore-parse-errors'], this.#request),
    );
    if (!elements) return this.#scalarReader(name, type);
    return (text) => {
      if (text === this.#options['null-literal']) return null;
      const parts = text === '' ? [] : text.split(this.#options['array-element-delimiter']);
      if (type.kind === 'ARRAY') return parts.map(elements[0]);
      if (parts.length === 0) return null;
      if (parts.length !== elements.length) throw badField(name, excerpt(text), type);
      return parts.map((part, i) => elements[i](part));
    };
  }

  #scalarReader(name: string, type: SqlType): FieldReader {
    const parse = textParser(name, type, 'SQL', this.#request);
    if (!parse) throw unsupportedType(name, type, 'CSV');
    const nullLiteral = this.#options['null-literal'];
    const trims = !isText(type);
    return (text) => {
      const value = text === nullLiteral ? null : parse(trims ? text.trim() : text);
      if (value === undefined) throw badField(name, excerpt(text), type, this.#remedy(text, type));
      return value;
    };
  }

  #remedy(text: string, type: SqlType): string | undefined {
    if (/^(|null|n\/a|\\n)$/i.test(text))
      return `To read it as NULL, set '${this.#request.prefix}null-literal' = '${text}'.`;
    if (isNumeric(type) && /\d/.test(text))
      return 'Write numbers as in -1234.5, or declare a STRING and convert it in the query.';
    return expectedForm(type, 'SQL');
  }
}
