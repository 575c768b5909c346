import type { ChangeBatch, ChangelogMode, Row, RowKind } from '../core/changes.ts';
import type { OptionSpecs, OptionValues } from '../core/option-spec.ts';
import type { Field, SqlType } from '../types/sql-type.ts';

export interface DecodeRequest {
  readonly columns: readonly Field[];
  /** By column. One that is not needed may be left NULL. */
  readonly needed: readonly boolean[];
  /** Keys of the format's own metadata, which follow the columns in each row. */
  readonly metadata: readonly string[];
}

export interface Decoder {
  /** Adds the changes of one message to `out`. On a RecordError it has added none. */
  decode(bytes: Buffer, start: number, end: number, out: ChangeBatch): void;
}

export interface Encoder {
  encode(kind: RowKind, row: Row): Uint8Array | string;
}

/** Turns messages into changes and back. Its factories follow the rules of a connector's. */
export interface Format<S extends OptionSpecs = OptionSpecs> {
  readonly kind: 'format';
  readonly name: string;
  readonly description: string;
  /** Without the format's name in front: `ignore-parse-errors`. */
  readonly options: S;
  readonly changelog: ChangelogMode;
  readonly metadata?: Readonly<Record<string, { readonly type: SqlType; readonly description: string }>>;
  decoder?(options: OptionValues<S>, request: DecodeRequest): Decoder;
  encoder?(options: OptionValues<S>, columns: readonly Field[]): Encoder;
}

/** A format with the options that one table gives it. */
export interface ConfiguredFormat {
  readonly format: Format;
  readonly options: OptionValues<OptionSpecs>;
  /** What stands before each of its option keys in this table, such as `value.json.`, for remedies. */
  readonly prefix: string;
}

export function defineFormat<S extends OptionSpecs>(format: Omit<Format<S>, 'kind'>): Format<S> {
  return { kind: 'format', ...format };
}
