function unitTable(units: readonly (readonly [number, string])[]): ReadonlyMap<string, number> {
  return new Map(units.flatMap(([factor, names]) => names.split(' ').map((name) => [name, factor] as const)));
}

const MILLISECONDS = unitTable([
  [1e-6, 'ns nano nanos nanosecond nanoseconds'],
  [1e-3, 'µs micro micros microsecond microseconds'],
  [1, ' ms milli millis millisecond milliseconds'],
  [1000, 's sec secs second seconds'],
  [60_000, 'm min mins minute minutes'],
  [3_600_000, 'h hour hours'],
  [86_400_000, 'd day days'],
]);

const BYTES = unitTable([
  [1, ' b bytes'],
  [2 ** 10, 'k kb kibibytes'],
  [2 ** 20, 'm mb mebibytes'],
  [2 ** 30, 'g gb gibibytes'],
  [2 ** 40, 't tb tebibytes'],
]);

function parseQuantity(text: string, units: ReadonlyMap<string, number>): number | undefined {
  const match = /^(\d+)\s*(\S*)$/.exec(text.trim().toLowerCase());
  const factor = match && units.get(match[2]);
  return match && factor ? Number(match[1]) * factor : undefined;
}

/** Flink's spellings (`10s`, `1 h`, `PT5M`), as milliseconds. A bare number is milliseconds. */
export function parseDuration(text: string): number | undefined {
  const iso = /^P(?=.*\d)(?:(\d+)D)?(?:T(?:(\d+)H)?(?:(\d+)M)?(?:(\d+(?:\.\d+)?)S)?)?$/i.exec(text.trim());
  if (!iso) return parseQuantity(text, MILLISECONDS);
  const [days, hours, minutes, seconds] = iso.slice(1).map((part) => Number(part ?? 0));
  return (((days * 24 + hours) * 60 + minutes) * 60 + seconds) * 1000;
}

/** Flink's spellings (`64mb`, `1 g`), as bytes. */
export function parseByteSize(text: string): number | undefined {
  return parseQuantity(text, BYTES);
}

export function formatDuration(ms: number): string {
  if (ms < 1000) return `${Math.round(ms)} ms`;
  if (ms < 120_000) return `${Number((ms / 1000).toFixed(1))} s`;
  if (ms < 7_200_000) return `${Math.round(ms / 60_000)} min`;
  return `${Number((ms / 3_600_000).toFixed(1))} h`;
}

/** `1 row`, `12,000 rows`. Avoids Intl, whose first use costs tens of milliseconds. */
export function counted(count: number, noun: string): string {
  return `${String(count).replace(/\B(?=(\d{3})+$)/g, ',')} ${noun}${count === 1 ? '' : 's'}`;
}
