import type { Row } from '../../core/changes.ts';
import { isBinary, isText } from '../../types/sql-type.ts';
import type { TimeZone } from '../../types/time-zone.ts';
import type { BoundColumn } from '../writing/plan.ts';
import { type FieldEncoder, tabSeparated } from '../writing/tab-separated.ts';
import { arrayElement, columnEncoder } from './encoders.ts';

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

  copyChunks(rows: readonly Row[]): Iterable<Buffer> {
    return tabSeparated(this.#fields, rows);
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
