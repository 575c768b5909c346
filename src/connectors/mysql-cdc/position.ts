/** What the log does not say of a column unless `binlog_row_metadata` is FULL. */
export type LayoutColumn = readonly [name: string, typeName: string, characterSet: string | null];

/** A table's columns as they were at a place in the log. */
export type Layout = {
  readonly columns: readonly LayoutColumn[];
  /** DDL has named the table since. */
  readonly isStale?: boolean;
};

export type Place = { readonly file: string; readonly offset: number };

export type BinlogPosition = Place & {
  /** Whose files these are. */
  readonly server: string;
  /** The transactions that lie before it. Where it is known it goes before the file, so a job survives a failover. */
  readonly gtids?: string;
  /** Transactions before this time are passed by, until the first that is not. */
  readonly notBefore?: number;
  /** By the quoted name of each captured table. */
  readonly layouts: Readonly<Record<string, Layout | undefined>>;
};

/** A file's number outgrows its six digits, so the longer name is the later. */
export function hasReached(place: Place, target: Place): boolean {
  if (place.file === target.file) return place.offset >= target.offset;
  return place.file.length === target.file.length ? place.file > target.file : place.file.length > target.file.length;
}

export function placeText({ file, offset }: Place): string {
  return file === '' ? 'the given GTID set' : `${file}:${offset}`;
}
