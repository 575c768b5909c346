/** FLOAT and DOUBLE as Java prints them: `1.0`, `0.001`, `1.0E7`. */

export function formatDouble(value: number): string {
  if (!Number.isFinite(value)) return String(value);
  if (value === 0) return Object.is(value, -0) ? '-0.0' : '0.0';
  const size = Math.abs(value);
  if (size >= 1e-3 && size < 1e7) return Number.isInteger(value) ? `${value}.0` : String(value);
  const [digits, exponent] = value.toExponential().split('e');
  return `${digits.includes('.') ? digits : `${digits}.0`}E${Number(exponent)}`;
}

/** Uses the fewest digits that tell the value from every other FLOAT. */
export function formatFloat(value: number): string {
  for (let digits = 2; digits < 9 && value !== 0; digits++) {
    const shorter = Number(value.toPrecision(digits));
    if (Math.fround(shorter) === value) return formatDouble(shorter);
  }
  return formatDouble(value === 0 ? value : Number(value.toPrecision(9)));
}
