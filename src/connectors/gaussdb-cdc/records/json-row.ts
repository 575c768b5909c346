/**
 * Reads the JSON rows of serial decoding and of style `j`. It works on bytes: that is quicker, and the server escapes
 * the second byte of a GBK character as if it were a backslash, so the text is no JSON until that is undone.
 */
import type { TextReader } from '../../../databases/values/decoders.ts';
import { malformedRecordError, type Tuple } from '../../replication-slot/tuple.ts';
import { addLiteral } from './literal.ts';
import {
  type Heading,
  Memo,
  type Operation,
  type RowParser,
  type RowRecord,
  tableLabel,
  unquoteName,
} from './record.ts';

const [DOUBLE_QUOTE, QUOTE, BACKSLASH, COMMA, CLOSING_BRACKET, LETTER_U] = Buffer.from('"\'\\,]u');
const ESCAPES = new Map([...'btn', ...'fr'].map((letter, i) => [letter.charCodeAt(0), i < 3 ? 8 + i : 9 + i]));
/** A quote inside a string is escaped, so neither can be found in a name. */
const [VALUES, OLD_VALUES] = ['"columns_val":[', '"old_keys_val":['].map((text) => Buffer.from(text));
const QUALIFIED_NAME = /^("(?:[^"]|"")*"|[^".]+)\.(.+)$/s;

interface Head {
  readonly table: string;
  readonly operation: Operation;
  readonly heading: Heading;
}

export class JsonRowParser implements RowParser {
  readonly #readText: TextReader;
  readonly #heads = new Memo((text) => this.#readHead(JSON.parse(`${text}]}`)));
  readonly #oldHeadings = new Memo((text) => this.#readHeading(JSON.parse(`{${text}]}`), 'old_keys'));

  constructor(readText: TextReader) {
    this.#readText = readText;
  }

  parse(bytes: Buffer, start: number, end: number, row: RowRecord): void {
    try {
      const valuesAt = find(bytes, VALUES, start, end);
      const head = this.#heads.get(bytes.toString('latin1', start, valuesAt));
      const oldAt = readValues(bytes, valuesAt, end, row.values) + 1;
      const oldValuesAt = find(bytes, OLD_VALUES, oldAt, end);
      row.oldHeading = this.#oldHeadings.get(bytes.toString('latin1', oldAt, oldValuesAt));
      readValues(bytes, oldValuesAt, end, row.oldValues);
      row.table = head.table;
      row.operation = head.operation;
      row.heading = head.heading;
    } catch {
      throw malformedRecordError(bytes, start, end);
    }
  }

  #text(bytewise: string): string {
    return this.#readText(Buffer.from(bytewise, 'latin1'), 0, bytewise.length);
  }

  #readHead(json: Record<string, string & string[]>): Head {
    const [, schema, name] = QUALIFIED_NAME.exec(this.#text(json.table_name)) as RegExpExecArray;
    if (!/^(?:INSERT|UPDATE|DELETE)$/.test(json.op_type)) throw new SyntaxError('unknown operation');
    const table = tableLabel(unquoteName(schema), unquoteName(name));
    return { table, operation: json.op_type as Operation, heading: this.#readHeading(json, 'columns') };
  }

  #readHeading(json: Record<string, string[]>, prefix: string): Heading {
    const [names, types] = ['name', 'type'].map((part) => json[`${prefix}_${part}`].map((text) => this.#text(text)));
    return { names: names.map(unquoteName), types };
  }
}

/** Gives the place after `needle`. */
function find(bytes: Buffer, needle: Buffer, start: number, end: number): number {
  const after = bytes.indexOf(needle, start) + needle.length;
  if (after < needle.length || after > end) throw new SyntaxError('a list of values is missing');
  return after;
}

/** Reads the strings of an array, undoing their escapes where they lie. Gives the place after the array. */
function readValues(bytes: Buffer, start: number, end: number, tuple: Tuple): number {
  let at = start;
  tuple.reset(bytes);
  while (bytes[at] === DOUBLE_QUOTE) {
    const first = ++at;
    let quotes = 0;
    for (let byte = bytes[at]; byte !== DOUBLE_QUOTE && byte !== BACKSLASH && at < end; byte = bytes[++at]) {
      if (byte === QUOTE) quotes++;
    }
    let last = at;
    for (; bytes[at] !== DOUBLE_QUOTE && at < end; at++) {
      let byte = bytes[at];
      if (byte === BACKSLASH && bytes[++at] === LETTER_U) {
        byte = Number(`0x${bytes.toString('latin1', at + 1, at + 5)}`);
        if (!(byte < 0x80)) throw new SyntaxError('only control characters are escaped by number');
        at += 4;
      } else if (byte === BACKSLASH) {
        byte = ESCAPES.get(bytes[at]) ?? bytes[at];
      }
      if (byte === QUOTE) quotes++;
      bytes[last++] = byte;
    }
    addLiteral(tuple, first, last, quotes > 2);
    if (bytes[++at] === COMMA) at++;
  }
  if (at >= end || bytes[at] !== CLOSING_BRACKET) throw new SyntaxError('a list of values does not end');
  return at + 1;
}
