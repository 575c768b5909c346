/** The text form of rows that PostgreSQL's COPY and MySQL's LOAD DATA share. */
import type { Row } from '../../core/changes.ts';
import type { ValueEncoder } from '../values/encoders.ts';

export interface FieldEncoder {
  readonly index: number;
  readonly encode: ValueEncoder;
  /** Its text can hold anything, so it may need escapes. */
  readonly isFreeText: boolean;
  /** The value that is written as NULL, besides NULL. */
  readonly nullValue: '' | null;
}

const CHUNK_CHARS = 65_536;
const NEEDS_ESCAPE = /[\\\t\n\r]/;
const ESCAPES: Readonly<Record<string, string>> = { '\\': '\\\\', '\t': '\\t', '\n': '\\n', '\r': '\\r' };

function escaped(text: string): string {
  return NEEDS_ESCAPE.test(text) ? text.replace(/[\\\t\n\r]/g, (found) => ESCAPES[found]) : text;
}

export function* tabSeparated(fields: readonly FieldEncoder[], rows: readonly Row[]): Generator<Buffer> {
  let chunk = '';
  for (const row of rows) {
    for (let i = 0; i < fields.length; i++) {
      const { index, encode, isFreeText, nullValue } = fields[i];
      const value = row[index];
      if (value === null || value === nullValue) chunk += '\\N';
      else chunk += isFreeText ? escaped(encode(value)) : encode(value);
      chunk += i === fields.length - 1 ? '\n' : '\t';
    }
    if (chunk.length < CHUNK_CHARS) continue;
    yield Buffer.from(chunk);
    chunk = '';
  }
  if (chunk !== '') yield Buffer.from(chunk);
}
