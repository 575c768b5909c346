/** Expressions and queries. They share a file because each holds the other. */
import type { Value } from '../../core/changes.ts';
import type { SqlType } from '../../types/sql-type.ts';
import type { Hint, Name, Node, Path } from './names.ts';

export type Expr =
  LiteralExpr | KeywordExpr | NameExpr | StarExpr | FieldExpr | CallExpr | CastExpr | CaseExpr | SubqueryExpr;

/** Typed as Flink types it: `1` is INT NOT NULL, `'ab'` CHAR(2) NOT NULL, and NULL has the type NULL. */
export interface LiteralExpr extends Node {
  readonly kind: 'literal';
  readonly type: SqlType;
  readonly value: Value;
}

/** An argument that is syntax and no value, such as `DAY` in `FLOOR(t TO DAY)`. Upper case. */
export interface KeywordExpr extends Node {
  readonly kind: 'keyword';
  readonly word: string;
}

/** `a`, `t.a` or `t.a.field`: only the scope can tell which part is the column. */
export interface NameExpr extends Node {
  readonly kind: 'name';
  readonly parts: readonly string[];
}

/** `*` or `t.*`, in a select list or as the argument of COUNT. */
export interface StarExpr extends Node {
  readonly kind: 'star';
  readonly qualifier: readonly string[];
}

/** A field of something that is no plain name: `items[1].price`. */
export interface FieldExpr extends Node {
  readonly kind: 'field';
  readonly operand: Expr;
  readonly field: string;
}

/**
 * A function or an operator. Operators go by their spelling: `+`, `=`, `<>`, `||`, `AND` and `OR` (with any number of
 * arguments), `NOT`, `IS NULL`, `IS DISTINCT FROM`, `LIKE`, `BETWEEN`, `IN` (the value, then the list), `ITEM` for a
 * subscript, and `ROW`, `ARRAY` and `MAP` for constructors; `(a, b)` is a ROW. `x NOT IN (...)` is NOT of IN.
 */
export interface CallExpr extends Node {
  readonly kind: 'call';
  /** Upper case. */
  readonly name: string;
  /** The name as written, with its catalog and database if any. Absent for an operator. */
  readonly path?: Path;
  readonly args: readonly Expr[];
  /** One for each argument, where the call is written with `name => value`. */
  readonly argumentNames?: readonly Name[];
  readonly distinct?: boolean;
  readonly filter?: Expr;
  readonly withinGroup?: readonly OrderItem[];
  readonly nulls?: 'ignore' | 'respect';
  /** `OVER w` is a specification with only a `base`. */
  readonly over?: WindowSpec;
  /** `RUNNING` or `FINAL` before a call in MATCH_RECOGNIZE. */
  readonly semantics?: 'running' | 'final';
}

export interface CastExpr extends Node {
  readonly kind: 'cast';
  readonly operand: Expr;
  readonly type: SqlType;
  /** TRY_CAST. */
  readonly safe: boolean;
}

/** `CASE x WHEN 1` arrives as `CASE WHEN x = 1`. */
export interface CaseExpr extends Node {
  readonly kind: 'case';
  readonly branches: readonly { readonly when: Expr; readonly result: Expr }[];
  readonly otherwise?: Expr;
}

/** `= ANY (...)` arrives as `in`, and `<> ALL (...)`, like NOT IN and NOT EXISTS, under a call of NOT. */
export type SubqueryExpr = Node & { readonly kind: 'subquery'; readonly query: Query } & (
    | { readonly form: 'scalar' | 'exists' }
    /** Several operands for `(a, b) IN (...)`. */
    | { readonly form: 'in'; readonly operands: readonly Expr[] }
    | { readonly form: 'some' | 'all'; readonly operand: Expr; readonly operator: string }
  );

export interface OrderItem extends Node {
  readonly expr: Expr;
  readonly descending: boolean;
  readonly nulls?: 'first' | 'last';
}

export type FrameBound =
  | { readonly kind: 'unbounded-preceding' | 'current-row' | 'unbounded-following' }
  | { readonly kind: 'preceding' | 'following'; readonly offset: Expr };

export interface WindowSpec extends Node {
  /** The entry of the WINDOW clause that this one extends. */
  readonly base?: Name;
  readonly partitionBy: readonly Expr[];
  readonly orderBy: readonly OrderItem[];
  readonly frame?: { readonly unit: 'rows' | 'range'; readonly start: FrameBound; readonly end: FrameBound };
}

/** `TABLE t` arrives as `SELECT * FROM t`. */
export type Query = Select | Values | SetOperation | With | Ordered;

export interface SelectItem extends Node {
  readonly expr: Expr;
  readonly alias?: Name;
}

export interface Select extends Node {
  readonly kind: 'select';
  readonly hints: readonly Hint[];
  readonly distinct: boolean;
  readonly items: readonly SelectItem[];
  readonly from?: TableRef;
  readonly where?: Expr;
  readonly groupBy?: readonly Grouping[];
  readonly having?: Expr;
  readonly windows: readonly { readonly name: Name; readonly spec: WindowSpec }[];
  readonly qualify?: Expr;
}

/** `GROUP BY a, (b, c), ()` has three of the kind `keys`, with one, two and no expressions. */
export type Grouping = Node &
  (
    | { readonly kind: 'keys'; readonly keys: readonly Expr[] }
    | { readonly kind: 'rollup' | 'cube' | 'sets' | 'distinct'; readonly items: readonly Grouping[] }
  );

export interface Values extends Node {
  readonly kind: 'values';
  readonly rows: readonly (Node & { readonly values: readonly Expr[] })[];
}

/** A chain of one operator is one node, read from left to right. */
export interface SetOperation extends Node {
  readonly kind: 'set-operation';
  readonly operator: 'union' | 'intersect' | 'except';
  readonly all: boolean;
  readonly inputs: readonly Query[];
}

export interface CommonTable extends Node {
  readonly name: Name;
  readonly columns?: readonly Name[];
  readonly query: Query;
}

export interface With extends Node {
  readonly kind: 'with';
  readonly tables: readonly CommonTable[];
  readonly body: Query;
}

/** ORDER BY, LIMIT, OFFSET and FETCH. Where `input` is a SELECT, the order may use what its FROM clause offers. */
export interface Ordered extends Node {
  readonly kind: 'ordered';
  readonly input: Query;
  readonly orderBy: readonly OrderItem[];
  readonly limit?: number;
  readonly offset?: number;
}

export type TableRef = NamedTable | DerivedTable | FunctionTable | Unnest | Join | MatchRecognize;

export interface Alias extends Node {
  readonly name: string;
  readonly columns?: readonly Name[];
}

export interface NamedTable extends Node {
  readonly kind: 'table';
  readonly path: Path;
  readonly hints: readonly Hint[];
  /** FOR SYSTEM_TIME AS OF. */
  readonly asOf?: Expr;
  readonly alias?: Alias;
}

export interface DerivedTable extends Node {
  readonly kind: 'derived';
  readonly query: Query;
  readonly lateral: boolean;
  readonly alias?: Alias;
}

/** `TABLE t PARTITION BY k`, `TABLE (SELECT ...)` or `(SELECT ...)` among the arguments of a table function. */
export interface TableArgument extends Node {
  readonly kind: 'table-argument';
  readonly table: NamedTable | DerivedTable;
  readonly partitionBy: readonly Expr[];
  readonly orderBy: readonly OrderItem[];
}

export interface Descriptor extends Node {
  readonly kind: 'descriptor';
  readonly columns: readonly Name[];
}

/** `[LATERAL] TABLE(f(...))`, or `f(...)` alone. The window functions are among these. */
export interface FunctionTable extends Node {
  readonly kind: 'function';
  /** Upper case. */
  readonly name: string;
  readonly path: Path;
  readonly args: readonly { readonly name?: Name; readonly value: Expr | TableArgument | Descriptor }[];
  readonly lateral: boolean;
  readonly alias?: Alias;
}

export interface Unnest extends Node {
  readonly kind: 'unnest';
  readonly args: readonly Expr[];
  readonly ordinality: boolean;
  readonly alias?: Alias;
}

/** A comma and CROSS APPLY are `cross`; OUTER APPLY is `left` with no condition. */
export interface Join extends Node {
  readonly kind: 'join';
  readonly type: 'inner' | 'left' | 'right' | 'full' | 'cross';
  readonly left: TableRef;
  readonly right: TableRef;
  readonly natural: boolean;
  readonly on?: Expr;
  readonly using?: readonly Name[];
}

export type RowPattern = Node &
  (
    | { readonly kind: 'variable'; readonly name: string }
    | { readonly kind: 'sequence' | 'alternation' | 'permute'; readonly items: readonly RowPattern[] }
    | { readonly kind: 'exclusion'; readonly item: RowPattern }
    /** `max` is Infinity where there is none. */
    | {
        readonly kind: 'repeat';
        readonly item: RowPattern;
        readonly min: number;
        readonly max: number;
        readonly reluctant: boolean;
      }
  );

export type AfterMatch =
  { readonly kind: 'past-last-row' | 'next-row' } | { readonly kind: 'first' | 'last'; readonly variable: Name };

export interface MatchRecognize extends Node {
  readonly kind: 'match-recognize';
  readonly input: TableRef;
  readonly partitionBy: readonly Expr[];
  readonly orderBy: readonly OrderItem[];
  readonly measures: readonly { readonly name: Name; readonly expr: Expr }[];
  readonly rowsPerMatch: 'one' | 'all';
  readonly afterMatch?: AfterMatch;
  readonly pattern: RowPattern;
  readonly within?: Expr;
  readonly definitions: readonly { readonly name: Name; readonly expr: Expr }[];
  readonly alias?: Alias;
}

/** The expressions directly inside one, those of its FILTER and OVER among them, but none of a subquery's own. */
export function childExprs(expr: Expr): readonly Expr[] {
  switch (expr.kind) {
    case 'field':
    case 'cast':
      return [expr.operand];
    case 'case':
      return [
        ...expr.branches.flatMap(({ when, result }) => [when, result]),
        ...(expr.otherwise ? [expr.otherwise] : []),
      ];
    case 'call': {
      const order = [...(expr.withinGroup ?? []), ...(expr.over?.orderBy ?? [])].map((item) => item.expr);
      return [...expr.args, ...(expr.filter ? [expr.filter] : []), ...(expr.over?.partitionBy ?? []), ...order];
    }
    case 'subquery':
      if (expr.form === 'in') return expr.operands;
      return 'operand' in expr ? [expr.operand] : [];
    default:
      return [];
  }
}
