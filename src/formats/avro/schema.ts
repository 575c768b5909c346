import { RecordError, UsageError } from '../../core/errors.ts';
import { type Field, isText, type SqlType, Types } from '../../types/sql-type.ts';
import { unsupportedType } from '../shared/text-values.ts';

/** A schema in one shape, with names resolved. A recursive one refers to itself. */
export interface AvroSchema {
  readonly type: string;
  /** Avro's logical type, or else Kafka Connect's name for the same. */
  readonly logical?: string;
  readonly scale?: number;
  readonly size?: number;
  readonly symbols?: readonly string[];
  readonly fields: { readonly name: string; readonly schema: AvroSchema }[];
  /** A union's branches, or the one schema of an array's items or a map's values. */
  readonly members: AvroSchema[];
}

interface SchemaJson {
  readonly [attribute: string]: unknown;
}

const PRIMITIVES = ['null', 'boolean', 'int', 'long', 'float', 'double', 'bytes', 'string'];
const MAX_DEPTH = 200;
const NAME = /^[\p{L}_][\p{L}\p{N}_]*$/u;

function resolve(json: unknown, named: Map<string, AvroSchema>, namespace: string, depth: number): AvroSchema {
  const inner = (part: unknown, space = namespace): AvroSchema => resolve(part, named, space, depth + 1);
  if (depth > MAX_DEPTH || json === null || json === undefined) throw new Error('it is incomplete or too deep');
  if (Array.isArray(json)) return { type: 'union', fields: [], members: json.map((branch) => inner(branch)) };
  const node = (typeof json === 'object' ? json : { type: json }) as SchemaJson;
  if (typeof node.type !== 'string') return inner(node.type);
  const { type, logicalType, scale, size, symbols } = node;
  const schema = {
    type,
    logical: logicalType ?? node['connect.name'],
    scale,
    size,
    symbols,
    fields: [],
    members: [],
  } as AvroSchema;
  if (PRIMITIVES.includes(type)) return schema;
  if (type === 'array' || type === 'map')
    return { ...schema, members: [inner(type === 'array' ? node.items : node.values)] };
  if (type !== 'record' && type !== 'enum' && type !== 'fixed') {
    const known = named.get(`${namespace}.${type}`) ?? named.get(type) ?? named.get(`.${type}`);
    if (!known) throw new Error(`it names the type ${type} without defining it`);
    return known;
  }
  const name = String(node.name).includes('.') ? String(node.name) : `${node.namespace ?? namespace}.${node.name}`;
  named.set(name, schema);
  if (type === 'fixed' && !Number.isInteger(size)) throw new Error(`${name} has no size`);
  for (const field of type === 'record' ? (node.fields as SchemaJson[]) : []) {
    schema.fields.push({ name: String(field.name), schema: inner(field.type, name.slice(0, name.lastIndexOf('.'))) });
  }
  return schema;
}

export function parseSchema(text: string): AvroSchema {
  try {
    return resolve(JSON.parse(text), new Map(), '', 0);
  } catch (error) {
    throw new RecordError(`The Avro schema cannot be used: ${(error as Error).message}.`);
  }
}

/** How many digits of a second a time or a timestamp counts. Flink takes a bare number for milliseconds. */
export function fractionDigitsOf({ logical = '' }: AvroSchema): number {
  if (/nano/i.test(logical)) return 9;
  return /micro/i.test(logical) ? 6 : 3;
}

function shapeOf(type: SqlType, name: string, path: string, isLegacy: boolean): unknown {
  const inner = (part: SqlType): unknown => schemaOf(part, name, path, isLegacy);
  switch (type.kind) {
    case 'NULL':
    case 'BOOLEAN':
    case 'FLOAT':
    case 'DOUBLE':
      return type.kind.toLowerCase();
    case 'TINYINT':
    case 'SMALLINT':
    case 'INT':
      return 'int';
    case 'BIGINT':
      return 'long';
    case 'CHAR':
    case 'VARCHAR':
      return 'string';
    case 'BINARY':
    case 'VARBINARY':
      return 'bytes';
    case 'DECIMAL':
      return { type: 'bytes', logicalType: 'decimal', precision: type.precision, scale: type.scale };
    case 'DATE':
      return { type: 'int', logicalType: 'date' };
    case 'TIME':
      return { type: 'int', logicalType: 'time-millis' };
    case 'TIMESTAMP':
    case 'TIMESTAMP_LTZ': {
      if (type.precision > 6) break;
      const local = type.kind === 'TIMESTAMP' && !isLegacy ? 'local-' : '';
      return { type: 'long', logicalType: `${local}timestamp-${type.precision > 3 ? 'micros' : 'millis'}` };
    }
    case 'ARRAY':
      return { type: 'array', items: inner(type.element) };
    case 'MAP':
    case 'MULTISET':
      if (!isText(type.kind === 'MAP' ? type.key : type.element)) break;
      return { type: 'map', values: inner(type.kind === 'MAP' ? type.value : Types.INT) };
    case 'ROW':
      return { type: 'record', name, fields: type.fields.map((field) => fieldOf(field, name, isLegacy)) };
  }
  throw unsupportedType(path, type, 'Avro');
}

function schemaOf(type: SqlType, name: string, path: string, isLegacy: boolean): unknown {
  const shape = shapeOf(type, name, path, isLegacy);
  return type.nullable && shape !== 'null' ? ['null', shape] : shape;
}

function fieldOf({ name, type }: Field, recordName: string, isLegacy: boolean): object {
  if (!NAME.test(name))
    throw new UsageError(`Avro does not allow the field name '${name}'.`, { remedy: "Use letters, digits and '_'." });
  return {
    name,
    type: schemaOf(type, `${recordName}_${name}`, name, isLegacy),
    default: type.nullable ? null : undefined,
  };
}

/** The schema that Flink derives from a table, with the same names, so that a registry takes the two for one. */
export function derivedSchema(columns: readonly Field[], isLegacy: boolean): string {
  const fields = columns.map((column) => fieldOf(column, 'record', isLegacy));
  return JSON.stringify({ type: 'record', name: 'record', namespace: 'org.apache.flink.avro.generated', fields });
}
