import type { Hint, Name, Node, OptionNode, Path } from './names.ts';
import type { Expr, Query } from './query.ts';
import type {
  Distribution,
  LikeClause,
  PlacedColumn,
  PrimaryKey,
  TableElements,
  WatermarkDefinition,
} from './table-definition.ts';

/** A statement's span leaves out its semicolon. */
export type Statement =
  | QueryStatement
  | Insert
  | StatementSet
  | Explain
  | CreateTable
  | CreateView
  | CreateFunction
  | CreateDatabase
  | CreateCatalog
  | Drop
  | Alter
  | Use
  | Show
  | ShowCreate
  | Describe
  | SetStatement
  | Reset
  | Jar
  | Module
  | StopJob
  | ClientCommand;

export type ObjectKind = 'table' | 'view' | 'function' | 'database' | 'catalog';

export interface QueryStatement extends Node {
  readonly kind: 'query';
  readonly query: Query;
}

export interface Insert extends Node {
  readonly kind: 'insert';
  readonly table: Path;
  readonly hints: readonly Hint[];
  readonly overwrite: boolean;
  /** `PARTITION (day = '2024-01-01')`. */
  readonly partition: readonly { readonly column: Name; readonly value: Expr }[];
  readonly columns?: readonly Name[];
  readonly query: Query;
}

/** `EXECUTE STATEMENT SET BEGIN ... END` and `BEGIN STATEMENT SET; ... END` alike. */
export interface StatementSet extends Node {
  readonly kind: 'statement-set';
  readonly inserts: readonly Insert[];
}

export interface Explain extends Node {
  readonly kind: 'explain';
  /** Upper case, such as CHANGELOG_MODE. */
  readonly details: readonly string[];
  readonly statement: QueryStatement | Insert | StatementSet | CreateTable;
}

interface Creation extends Node {
  readonly path: Path;
  readonly ifNotExists: boolean;
  readonly comment?: string;
}

export interface CreateTable extends Creation, TableElements {
  readonly kind: 'create-table';
  readonly temporary: boolean;
  /** `REPLACE TABLE ... AS` needs the table to exist; `CREATE OR REPLACE TABLE ... AS` does not. */
  readonly replace?: 'existing' | 'or-create';
  /** `CREATE TABLE t (b, a) AS SELECT ...`, which only reorders the query's columns. */
  readonly columnOrder?: readonly Name[];
  readonly distribution?: Distribution;
  readonly partitionedBy: readonly Name[];
  readonly options: readonly OptionNode[];
  readonly like?: LikeClause;
  readonly query?: Query;
}

export interface CreateView extends Creation {
  readonly kind: 'create-view';
  readonly temporary: boolean;
  readonly orReplace: boolean;
  readonly columns?: readonly Name[];
  readonly query: Query;
}

export interface FunctionBody {
  /** The string after AS: a module's path, or a Java class. */
  readonly implementation: Name;
  /** Upper case. */
  readonly language?: string;
}

export interface CreateFunction extends Creation, FunctionBody {
  readonly kind: 'create-function';
  readonly temporary: boolean;
  readonly system: boolean;
  readonly jars: readonly string[];
  readonly options: readonly OptionNode[];
}

export interface CreateDatabase extends Creation {
  readonly kind: 'create-database';
  readonly options: readonly OptionNode[];
}

export interface CreateCatalog extends Creation {
  readonly kind: 'create-catalog';
  readonly options: readonly OptionNode[];
}

export interface Drop extends Node {
  readonly kind: 'drop';
  readonly object: ObjectKind;
  readonly path: Path;
  readonly temporary: boolean;
  readonly system: boolean;
  readonly ifExists: boolean;
  readonly cascade: boolean;
}

/** The parser gives each kind of object only the actions that it can take. */
export type AlterAction =
  | { readonly kind: 'rename'; readonly to: Path }
  | { readonly kind: 'set'; readonly options: readonly OptionNode[] }
  | { readonly kind: 'reset'; readonly keys: readonly Name[] }
  | { readonly kind: 'comment'; readonly comment: string }
  | { readonly kind: 'query'; readonly query: Query }
  | ({ readonly kind: 'function' } & FunctionBody)
  | { readonly kind: 'rename-column'; readonly from: Name; readonly to: Name }
  | {
      readonly kind: 'add' | 'modify';
      readonly columns: readonly PlacedColumn[];
      readonly primaryKey?: PrimaryKey;
      readonly watermark?: WatermarkDefinition;
      readonly distribution?: Distribution;
    }
  | { readonly kind: 'drop-columns'; readonly columns: readonly Name[] }
  /** `name` is set by DROP CONSTRAINT. */
  | { readonly kind: 'drop-primary-key'; readonly name?: Name }
  | { readonly kind: 'drop-watermark' | 'drop-distribution' };

export interface Alter extends Node {
  readonly kind: 'alter';
  readonly object: ObjectKind;
  readonly path: Path;
  readonly temporary: boolean;
  readonly system: boolean;
  readonly ifExists: boolean;
  readonly action: AlterAction;
}

export interface Use extends Node {
  readonly kind: 'use';
  readonly object: 'catalog' | 'database';
  readonly path: Path;
}

export interface Show extends Node {
  readonly kind: 'show';
  readonly what:
    | 'catalogs'
    | 'current-catalog'
    | 'databases'
    | 'current-database'
    | 'tables'
    | 'views'
    | 'columns'
    | 'partitions'
    | 'functions'
    | 'user-functions'
    | 'modules'
    | 'full-modules'
    | 'jars'
    | 'jobs';
  /** What follows FROM or IN; for columns and partitions, the table. */
  readonly from?: Path;
  readonly like?: { readonly pattern: string; readonly negated: boolean; readonly ignoreCase: boolean };
}

export interface ShowCreate extends Node {
  readonly kind: 'show-create';
  readonly object: 'table' | 'view' | 'catalog';
  readonly path: Path;
}

export interface Describe extends Node {
  readonly kind: 'describe';
  /** A view is described as a `table`. */
  readonly object: 'table' | 'function' | 'database' | 'catalog';
  readonly path: Path;
  readonly extended: boolean;
}

/** With no option, it lists the settings. */
export interface SetStatement extends Node {
  readonly kind: 'set';
  readonly option?: OptionNode;
}

export interface Reset extends Node {
  readonly kind: 'reset';
  readonly key?: Name;
}

export interface Jar extends Node {
  readonly kind: 'jar';
  readonly action: 'add' | 'remove';
  readonly path: string;
}

/** LOAD MODULE, UNLOAD MODULE and USE MODULES. */
export interface Module extends Node {
  readonly kind: 'module';
  readonly action: 'load' | 'unload' | 'use';
  readonly names: readonly Name[];
}

export interface StopJob extends Node {
  readonly kind: 'stop-job';
  readonly job: string;
  readonly savepoint: boolean;
  readonly drain: boolean;
}

/** EXIT arrives as `quit`. */
export interface ClientCommand extends Node {
  readonly kind: 'help' | 'quit' | 'clear';
}
