/** DOUBLE and FLOAT as Java writes and reads them. */

/** `shortest` is a number whose own shortest digits are the ones to write. */
function javaText(shortest: number): string {
  if (!Number.isFinite(shortest)) return String(shortest);
  if (shortest === 0) return Object.is(shortest, -0) ? '-0.0' : '0.0';
  const size = Math.abs(shortest);
  if (size >= 1e-3 && size < 1e7) return Number.isInteger(shortest) ? `${shortest}.0` : String(shortest);
  const [digits, exponent] = shortest.toExponential().split('e');
  return `${digits.includes('.') ? digits : `${digits}.0`}E${Number(exponent)}`;
}

export function formatDouble(value: number): string {
  // Java writes at least two digits, and takes the nearest such.
  return Math.abs(value) === Number.MIN_VALUE ? `${value < 0 ? '-' : ''}4.9E-324` : javaText(value);
}

/** The number with the fewest digits that stands for the same FLOAT. */
function shortestFloat(value: number): number {
  for (let digits = 2; digits < 9 && value !== 0; digits++) {
    const candidate = Number(value.toPrecision(digits));
    if (Math.fround(candidate) === value) return candidate;
  }
  return value === 0 ? value : Number(value.toPrecision(9));
}

export function formatFloat(value: number): string {
  return javaText(shortestFloat(value));
}

const JAVA_DOUBLE = /^[+-]?(?:NaN|Infinity|(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][+-]?\d+)?[fFdD]?)$/;

export function parseDouble(text: string): number | undefined {
  return JAVA_DOUBLE.test(text) ? Number.parseFloat(text) : undefined;
}
