import { type Field, MAX_LENGTH, type SqlType } from '../types/sql-type.ts';
import type { Dialect } from './dialect.ts';

/** InnoDB's key takes 3,072 bytes, and a row 65,535, at four bytes a character. */
const MYSQL_KEY_CHARACTERS = 768;
const MYSQL_LONGEST_VARCHAR = 255;

function mysqlType(type: SqlType, keyRoom: number | undefined): string {
  switch (type.kind) {
    case 'CHAR':
    case 'VARCHAR':
      // Keys that differ in case at the source must stay apart.
      if (keyRoom) return `VARCHAR(${Math.min(type.length, keyRoom)}) COLLATE utf8mb4_bin`;
      return type.length <= MYSQL_LONGEST_VARCHAR ? `VARCHAR(${type.length})` : 'LONGTEXT';
    case 'BINARY':
    case 'VARBINARY':
      return keyRoom ? `VARBINARY(${Math.min(type.length, keyRoom)})` : 'LONGBLOB';
    case 'DECIMAL':
      return `DECIMAL(${type.precision}, ${Math.min(type.scale, 30)})`;
    case 'TIME':
      return `TIME(${type.precision})`;
    case 'TIMESTAMP':
    case 'TIMESTAMP_LTZ':
      return `DATETIME(${Math.min(type.precision, 6)})`;
    default:
      return type.kind;
  }
}

/** GaussDB's VARCHAR(n) may count bytes, so it gets four for each character. */
function postgresType(type: SqlType, bytesPerCharacter: number): string {
  switch (type.kind) {
    case 'CHAR':
    case 'VARCHAR':
      return type.length === MAX_LENGTH ? 'TEXT' : `VARCHAR(${Math.min(type.length * bytesPerCharacter, 10_485_760)})`;
    case 'BINARY':
    case 'VARBINARY':
      return 'BYTEA';
    case 'TINYINT':
      return 'SMALLINT';
    case 'FLOAT':
      return 'REAL';
    case 'DOUBLE':
      return 'DOUBLE PRECISION';
    case 'DECIMAL':
      return `DECIMAL(${type.precision}, ${type.scale})`;
    case 'TIME':
    case 'TIMESTAMP':
      return `${type.kind}(${Math.min(type.precision, 6)})`;
    case 'TIMESTAMP_LTZ':
      return `TIMESTAMP(${Math.min(type.precision, 6)}) WITH TIME ZONE`;
    case 'ARRAY':
      return `${postgresType(type.element, bytesPerCharacter)}[]`;
    default:
      return type.kind;
  }
}

/** A table that holds the values of `columns`, each of a type that the dialect supports. `sqlName` is quoted already. */
export function createTableSql(
  dialect: Dialect,
  sqlName: string,
  columns: readonly Field[],
  primaryKey: readonly string[],
): string {
  const isMysql = dialect.name === 'MySQL';
  const keyRoom = Math.floor(MYSQL_KEY_CHARACTERS / primaryKey.length);
  const definitions = columns.map(({ name, type }) => {
    const native = isMysql
      ? mysqlType(type, primaryKey.includes(name) ? keyRoom : undefined)
      : postgresType(type, dialect.name === 'GaussDB' ? 4 : 1);
    return `${dialect.quoteName(name)} ${native}`;
  });
  const key = `PRIMARY KEY (${primaryKey.map((name) => dialect.quoteName(name)).join(', ')})`;
  return `CREATE TABLE ${sqlName} (${[...definitions, key].join(', ')})${isMysql ? ' CHARACTER SET utf8mb4' : ''}`;
}
