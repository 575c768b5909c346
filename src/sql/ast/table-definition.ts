import type { SqlType } from '../../types/sql-type.ts';
import type { Name, Node, Path } from './names.ts';
import type { Expr } from './query.ts';

export type ColumnDefinition = Node & { readonly name: Name; readonly comment?: string } & (
    | { readonly kind: 'physical'; readonly type: SqlType }
    | { readonly kind: 'computed'; readonly expr: Expr }
    /** `key` is what follows FROM. */
    | { readonly kind: 'metadata'; readonly type: SqlType; readonly key?: string; readonly virtual: boolean }
  );

/** A PRIMARY KEY written on a column arrives as one of these too. */
export interface PrimaryKey extends Node {
  readonly name?: Name;
  readonly columns: readonly Name[];
  /** Whether NOT ENFORCED was written. */
  readonly notEnforced: boolean;
}

export interface WatermarkDefinition extends Node {
  readonly column: Name;
  readonly expr: Expr;
}

/** The parser has refused a second key or watermark. */
export interface TableElements {
  readonly columns: readonly ColumnDefinition[];
  readonly primaryKey?: PrimaryKey;
  readonly watermark?: WatermarkDefinition;
}

export interface LikeOption extends Node {
  readonly strategy: 'including' | 'excluding' | 'overwriting';
  readonly feature:
    | 'all'
    | 'constraints'
    | 'distribution'
    | 'generated'
    | 'metadata'
    | 'options'
    | 'partitions'
    | 'watermarks';
}

export interface LikeClause extends Node {
  readonly path: Path;
  readonly options: readonly LikeOption[];
}

export interface Distribution extends Node {
  readonly algorithm?: 'hash' | 'range';
  readonly columns: readonly Name[];
  readonly buckets?: number;
}

/** A column of ALTER TABLE, with its FIRST or AFTER. */
export interface PlacedColumn {
  readonly column: ColumnDefinition;
  readonly position?: 'first' | { readonly after: Name };
}
