import type { Row, Value } from '../../core/changes.ts';
import type { EncodeRequest } from '../../plugin/format.ts';
import { type Field, isNumeric, type SqlType } from '../../types/sql-type.ts';
import { unsupportedType } from '../shared/text-values.ts';
import { type TextWriter, textWriter } from '../shared/value-text.ts';
import { type CsvOptions, elementTypes, quoteOf } from './options.ts';

/** Flink's writer does not look into longer text; it just quotes it. */
const LONGEST_UNQUOTED = 24;

function quoting(options: CsvOptions, quote: string | undefined): (text: string) => string {
  const { 'field-delimiter': delimiter, 'escape-character': escapeCharacter } = options;
  if (quote === undefined) return (text) => text;
  const highestSpecial = Math.max(delimiter.charCodeAt(0), quote.charCodeAt(0), '\n'.charCodeAt(0));
  const escapeCode = escapeCharacter?.charCodeAt(0);
  return (text) => {
    let isSafe = text.length <= LONGEST_UNQUOTED && !(options['allow-comments'] && text.startsWith('#'));
    for (let i = 0; isSafe && i < text.length; i++)
      isSafe = text.charCodeAt(i) > highestSpecial && text.charCodeAt(i) !== escapeCode;
    if (isSafe) return text;
    const escaped =
      escapeCharacter && escapeCharacter !== quote ? text.split(escapeCharacter).join(escapeCharacter.repeat(2)) : text;
    return quote + (escaped.includes(quote) ? escaped.split(quote).join(quote + quote) : escaped) + quote;
  };
}

export function csvWriter(options: CsvOptions, { columns, prefix }: EncodeRequest): (row: Row) => string {
  const quote = quoteOf(options, prefix);
  const quoted = quoting(options, quote);
  const { 'null-literal': nullLiteral = '', 'field-delimiter': delimiter } = options;
  const scalarWriter = (name: string, type: SqlType): TextWriter => {
    const write = textWriter(type, 'SQL', !options['write-bigdecimal-in-scientific-notation']);
    if (!write) throw unsupportedType(name, type, 'CSV');
    return write;
  };
  const fieldWriter = (column: Field): TextWriter => {
    const { name, type } = column;
    const elements = elementTypes(column)?.map((element) => scalarWriter(name, element));
    if (elements) {
      const element = (value: Value, i: number): string =>
        value === null ? nullLiteral : elements[type.kind === 'ARRAY' ? 0 : i](value);
      return (values) => quoted((values as Value[]).map(element).join(options['array-element-delimiter']));
    }
    const write = scalarWriter(name, type);
    return isNumeric(type) || type.kind === 'BOOLEAN' ? write : (value) => quoted(write(value));
  };
  const writers = columns.map(fieldWriter);
  return (row) => {
    let line = '';
    for (let i = 0; i < writers.length; i++)
      line += (i === 0 ? '' : delimiter) + (row[i] === null ? nullLiteral : writers[i](row[i]));
    // An empty line would not be read back as a row.
    return line === '' && quote !== undefined ? quote + quote : line;
  };
}
