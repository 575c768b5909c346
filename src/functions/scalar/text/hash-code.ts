import type { Value } from '../../../core/changes.ts';
import type { Exact } from '../../../types/exact.ts';
import type { ScalarFunction } from '../../../types/function-contract.ts';
import { isInteger, isText, type SqlType } from '../../../types/sql-type.ts';
import { scalar } from '../../declare.ts';
import { ANY, Strict } from '../../parameters.ts';

/** Flink drops the sign of a string's hash, and of no other. */
function ofText(text: string): number {
  let hash = 0;
  for (let i = 0; i < text.length; i++) hash = (Math.imul(hash, 31) + text.charCodeAt(i)) | 0;
  return Math.abs(hash) | 0;
}

function ofLong(value: bigint): number {
  return Number(BigInt.asIntN(32, value ^ (value >> 32n)));
}

/** BigDecimal's: the 32-bit words of the digits, then the scale. */
function ofDecimal(unscaled: bigint, scale: number): number {
  const words: number[] = [];
  for (let rest = unscaled < 0n ? -unscaled : unscaled; rest > 0n; rest >>= 32n)
    words.unshift(Number(BigInt.asIntN(32, rest)));
  const hash = words.reduce((sum, word) => (Math.imul(sum, 31) + word) | 0, 0);
  return (Math.imul(unscaled < 0n ? -hash : hash, 31) + scale) | 0;
}

function hasher(type: SqlType): ((value: never) => Value) | undefined {
  if (isText(type)) return ofText;
  if (type.kind === 'BIGINT') return (value: Exact) => ofLong(BigInt(value));
  if (isInteger(type)) return (value: number) => value;
  if (type.kind === 'BOOLEAN') return (value: boolean) => (value ? 1231 : 1237);
  if (type.kind === 'FLOAT') return (value: number) => new Int32Array(Float32Array.of(value).buffer)[0];
  if (type.kind === 'DOUBLE') return (value: number) => ofLong(new BigInt64Array(Float64Array.of(value).buffer)[0]);
  return type.kind === 'DECIMAL' ? (value: Exact) => ofDecimal(BigInt(value), type.scale) : undefined;
}

export const hashCodeFunction: ScalarFunction = scalar({
  syntax: 'HASH_CODE(value)',
  description: "Java's hash code of a text, a number or a boolean.",
  example: ["HASH_CODE('Hello, World')", '505841268'],
  takes: [ANY],
  bind: ([{ type }]) => {
    const evaluate = hasher(type);
    return evaluate && { type: Strict.INT, evaluate };
  },
});
