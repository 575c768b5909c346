/**
 * An integer of any size in its one canonical form: a number while it is a safe integer, else a bigint. So `===`, `<`
 * and Map keys work on it as they are, and the common small value costs no allocation.
 */
export type Exact = number | bigint;

const MAX_SAFE = BigInt(Number.MAX_SAFE_INTEGER);
const MIN_SAFE = -MAX_SAFE;

export function exact(value: bigint): Exact {
  return value >= MIN_SAFE && value <= MAX_SAFE ? Number(value) : value;
}

/** `digits` is an optional sign and decimal digits, already checked. */
export function exactFromDigits(digits: string): Exact {
  return digits.length <= 15 ? Number(digits) + 0 : exact(BigInt(digits));
}

export function add(a: Exact, b: Exact): Exact {
  if (typeof a === 'number' && typeof b === 'number') {
    const sum = a + b;
    if (Number.isSafeInteger(sum)) return sum;
  }
  return exact(BigInt(a) + BigInt(b));
}

export function subtract(a: Exact, b: Exact): Exact {
  return add(a, -b);
}

export function multiply(a: Exact, b: Exact): Exact {
  if (typeof a === 'number' && typeof b === 'number') {
    // Adding zero turns -0 into 0.
    const product = a * b + 0;
    if (Number.isSafeInteger(product)) return product;
  }
  return exact(BigInt(a) * BigInt(b));
}

/** Rounds towards negative infinity. `divisor` is positive. */
export function floorDivide(dividend: Exact, divisor: number): Exact {
  if (typeof dividend === 'number') {
    const remainder = dividend % divisor;
    return (dividend - remainder) / divisor - (remainder < 0 ? 1 : 0);
  }
  const big = BigInt(divisor);
  return exact(dividend / big - (dividend % big < 0n ? 1n : 0n));
}

/** From 0 up to `divisor`, which is positive. */
export function floorRemainder(dividend: Exact, divisor: number): number {
  const remainder = typeof dividend === 'number' ? dividend % divisor : Number(dividend % BigInt(divisor));
  return remainder < 0 ? remainder + divisor : remainder + 0;
}

/** Keeps the low 64 bits, as Java's long does. */
export function wrapLong(value: Exact): Exact {
  return typeof value === 'number' ? value : exact(BigInt.asIntN(64, value));
}

const POWERS_OF_TEN: readonly Exact[] = Array.from({ length: 80 }, (_, n) => exact(10n ** BigInt(n)));

export function powerOfTen(exponent: number): Exact {
  return POWERS_OF_TEN[exponent] ?? 10n ** BigInt(exponent);
}

export const INTEGER_RANGE = {
  TINYINT: [-128, 127],
  SMALLINT: [-32768, 32767],
  INT: [-2147483648, 2147483647],
  BIGINT: [-(2n ** 63n), 2n ** 63n - 1n],
} as const;

/** Reads big-endian two's complement, in which Avro and Kafka Connect hold a decimal's digits. */
export function exactFromBytes(bytes: Uint8Array): Exact {
  return exact(BigInt.asIntN(8 * bytes.length, BigInt(`0x0${Buffer.from(bytes).toString('hex')}`)));
}
