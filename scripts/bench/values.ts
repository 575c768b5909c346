// Compares the representations of BIGINT, DECIMAL and TIMESTAMP with their alternatives: npx tsx scripts/bench/values.ts
import { formatDecimal, parseDecimal } from '../../src/types/decimal.ts';
import { add, type Exact, exactFromDigits } from '../../src/types/exact.ts';
import { formatTimestamp, parseTimestamp } from '../../src/types/temporal-text.ts';

const VALUES = 100_000;
const ROUNDS = 5;

interface Representation<T> {
  parse(text: string): T;
  add(a: T, b: T): T;
  less(a: T, b: T): boolean;
  key(value: T): unknown;
  format(value: T): string;
}

/** The best of several rounds, in nanoseconds a value. Results are kept so that the work cannot be optimised away. */
function time(operation: (i: number) => unknown): number {
  const results = new Array(VALUES);
  const rounds = Array.from({ length: ROUNDS }, () => {
    const start = performance.now();
    for (let i = 1; i < VALUES; i++) results[i] = operation(i);
    return performance.now() - start;
  });
  return Math.round((Math.min(...rounds) * 1e6) / VALUES);
}

function measure<T>(texts: readonly string[], form: Representation<T>): Record<string, number> {
  const values = texts.map((text) => form.parse(text));
  const map = new Map(values.map((value, i) => [form.key(value), i]));
  return {
    parse: time((i) => form.parse(texts[i])),
    add: time((i) => form.add(values[i], values[i - 1])),
    compare: time((i) => form.less(values[i], values[i - 1])),
    'Map key': time((i) => map.get(form.key(values[i]))),
    format: time((i) => form.format(values[i])),
  };
}

const sample = (text: (n: number) => string): string[] =>
  Array.from({ length: VALUES }, (_, i) => text((i * 7919) % 1_000_003));
const integers = sample((n) => String(n));
const hugeIntegers = sample((n) => String(7_000_000_000_000_000_000n + BigInt(n)));
const decimals = sample((n) => formatDecimal(n, 2));
const timestamps = sample((n) => formatTimestamp(1_700_000_000_000_000 + n * 1_000_003, 6));

const primitive = { less: (a: Exact, b: Exact): boolean => a < b, key: (value: Exact): Exact => value };
const exactInteger: Representation<Exact> = { ...primitive, parse: exactFromDigits, add, format: String };
const bigInteger: Representation<bigint> = { ...primitive, parse: BigInt, add: (a, b) => a + b, format: String };
const readDecimal = (text: string): Exact => parseDecimal(text, 2) ?? 0;
const readTimestamp = (text: string): Exact => parseTimestamp(text, 6) ?? 0;

console.log('Nanoseconds a value; * marks the representation in use.');
console.table({
  'BIGINT: Exact *': measure(integers, exactInteger),
  'BIGINT: bigint': measure(integers, bigInteger),
  'BIGINT past 2^53: Exact *': measure(hugeIntegers, exactInteger),
  'BIGINT past 2^53: bigint': measure(hugeIntegers, bigInteger),
  'DECIMAL: Exact *': measure(decimals, {
    ...primitive,
    parse: readDecimal,
    add,
    format: (value) => formatDecimal(value, 2),
  }),
  'DECIMAL: { unscaled, scale }': measure(decimals, {
    parse: (text) => ({ unscaled: BigInt(readDecimal(text)), scale: 2 }),
    add: (a, b) => ({ unscaled: a.unscaled + b.unscaled, scale: Math.max(a.scale, b.scale) }),
    less: (a, b) => a.unscaled < b.unscaled,
    key: (value) => value.unscaled,
    format: (value) => formatDecimal(value.unscaled, value.scale),
  }),
  'TIMESTAMP(6): Exact *': measure(timestamps, {
    ...primitive,
    parse: readTimestamp,
    add,
    format: (value) => formatTimestamp(value, 6),
  }),
  'TIMESTAMP(6): { millis, nanos }': measure(timestamps, {
    parse: (text) => {
      const micros = Number(readTimestamp(text));
      return { millis: Math.floor(micros / 1000), nanos: (micros % 1000) * 1000 };
    },
    add: (a, b) => ({
      millis: a.millis + b.millis + Math.floor((a.nanos + b.nanos) / 1e6),
      nanos: (a.nanos + b.nanos) % 1e6,
    }),
    less: (a, b) => a.millis < b.millis || (a.millis === b.millis && a.nanos < b.nanos),
    key: (value) => `${value.millis}.${value.nanos}`,
    format: (value) => formatTimestamp(value.millis * 1000 + value.nanos / 1000, 6),
  }),
});
