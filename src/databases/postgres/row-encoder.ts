import type { Row } from '../../core/changes.ts';
import { isBinary, isText } from '../../types/sql-type.ts';
import type { TimeZone } from '../../types/time-zone.ts';
import type { ValueEncoder } from '../values/encoders.ts';
import type { BoundColumn } from '../writing/plan.ts';
import { arrayElement, columnEncoder } from './encoders.ts';

interface FieldEncoder {
  readonly index: number;
  readonly encode: ValueEncoder;
  /** Its text can hold anything, so it may need escapes. */
  readonly isFreeText: boolean;
  /** The value that is written as NULL, besides NULL. */
  readonly nullValue: '' | null;
}

const COPY_CHUNK_CHARS = 65_536;
const NEEDS_ESCAPE_IN_COPY = /[\\\t\n\r]/;
const COPY_ESCAPES: Readonly<Record<string, string>> = { '\\': '\\\\', '\t': '\\t', '\n': '\\n', '\r': '\\r' };

function copyField(text: string): string {
  return NEEDS_ESCAPE_IN_COPY.test(text) ? text.replace(/[\\\t\n\r]/g, (found) => COPY_ESCAPES[found]) : text;
}

/** Writes rows for COPY and as arrays. Both carry the same text for each value, so both give the same rows. */
export class RowEncoder {
  readonly #fields: readonly FieldEncoder[];

  constructor(columns: readonly BoundColumn[], timeZone: TimeZone, emptyIsNull: boolean) {
    this.#fields = columns.map(({ index, declared, column }) => ({
      index,
      encode: columnEncoder(declared, column, timeZone),
      isFreeText: isText(declared) || isBinary(declared) || declared.kind === 'ARRAY',
      nullValue: emptyIsNull ? '' : null,
    }));
  }

  *copyChunks(rows: readonly Row[]): Generator<Buffer> {
    const fields = this.#fields;
    let chunk = '';
    for (const row of rows) {
      for (let i = 0; i < fields.length; i++) {
        const { index, encode, isFreeText, nullValue } = fields[i];
        const value = row[index];
        if (value === null || value === nullValue) chunk += '\\N';
        else chunk += isFreeText ? copyField(encode(value)) : encode(value);
        chunk += i === fields.length - 1 ? '\n' : '\t';
      }
      if (chunk.length < COPY_CHUNK_CHARS) continue;
      yield Buffer.from(chunk);
      chunk = '';
    }
    if (chunk !== '') yield Buffer.from(chunk);
  }

  /** One array for each column, of the rows from `start` on, until `maxRows` or `maxChars` is reached. */
  arrays(rows: readonly Row[], start: number, maxRows: number, maxChars: number): { arrays: string[]; end: number } {
    const fields = this.#fields;
    const arrays = fields.map((): string[] => []);
    let end = start;
    for (let chars = 0; end < rows.length && end - start < maxRows && chars < maxChars; end++) {
      for (let i = 0; i < fields.length; i++) {
        const { index, encode, isFreeText, nullValue } = fields[i];
        const value = rows[end][index];
        let element = 'NULL';
        if (value !== null && value !== nullValue) element = isFreeText ? arrayElement(encode(value)) : encode(value);
        arrays[i].push(element);
        chars += element.length;
      }
    }
    return { arrays: arrays.map((elements) => `{${elements.join()}}`), end };
  }
}
