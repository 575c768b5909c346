/** Flink prints a map in the order of a java.util.HashMap, which follows from Java's hash codes. */
import type { Value } from '../../core/changes.ts';
import { civilDate } from '../calendar.ts';
import type { Exact } from '../exact.ts';
import type { SqlType } from '../sql-type.ts';

function hashOfLong(value: Exact): number {
  const bits = BigInt.asUintN(64, BigInt(value));
  return Number(BigInt.asIntN(32, bits ^ (bits >> 32n)));
}

/** Keys of the other types keep the order in which they were put in. */
function hashCode(value: Value, type: SqlType): number {
  if (value === null) return 0;
  if (typeof value === 'boolean') return value ? 1231 : 1237;
  if (typeof value === 'string') {
    let hash = 0;
    for (let i = 0; i < value.length; i++) hash = (Math.imul(hash, 31) + value.charCodeAt(i)) | 0;
    return hash;
  }
  switch (type.kind) {
    case 'TINYINT':
    case 'SMALLINT':
    case 'INT':
      return value as number;
    case 'BIGINT':
      return hashOfLong(value as Exact);
    case 'DECIMAL':
      return (Math.imul(Number(value), 31) + type.scale) | 0;
    case 'FLOAT':
      return new Int32Array(Float32Array.of(value as number).buffer)[0];
    case 'DOUBLE':
      return hashOfLong(new BigInt64Array(Float64Array.of(value as number).buffer)[0]);
    case 'DATE': {
      const { year, month, day } = civilDate(value as number);
      return (year & ~0x7ff) ^ ((year << 11) + (month << 6) + day);
    }
    default:
      return 0;
  }
}

/** `capacity` is what the HashMap starts with before it grows. */
export function inHashMapOrder<V>(map: ReadonlyMap<Value, V>, keyType: SqlType, capacity = 16): [Value, V][] {
  let buckets = capacity;
  while (map.size > buckets * 0.75) buckets *= 2;
  const placed = Array.from(map, (entry) => {
    const hash = hashCode(entry[0], keyType);
    return { entry, bucket: (hash ^ (hash >>> 16)) & (buckets - 1) };
  });
  return placed.sort((a, b) => a.bucket - b.bucket).map(({ entry }) => entry);
}
