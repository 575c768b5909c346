/** Text in columns, aligned by the width that it has on a terminal. */

export type Measure = (text: string) => number;

/** `string-width` is slow to load and to run, so it comes in late and only sees text that is not plain ASCII. */
export async function loadMeasure(): Promise<Measure> {
  const { default: stringWidth } = await import('string-width');
  return (text) => (/^[ -~]*$/.test(text) ? text.length : stringWidth(text));
}

export function widthsOf(rows: readonly (readonly string[])[], measure: Measure): number[] {
  return rows[0].map((_, column) => rows.reduce((width, row) => Math.max(width, measure(row[column])), 0));
}

function truncated(text: string, width: number, measure: Measure): string {
  let kept = '';
  for (const character of text) {
    if (measure(kept + character) > width - 3) break;
    kept += character;
  }
  return `${kept}...`;
}

export function borderLine(widths: readonly number[]): string {
  return `+${widths.map((width) => '-'.repeat(width + 2)).join('+')}+\n`;
}

/** Right-aligned, as in Flink. A cell that is too wide ends in three dots. */
export function boxedLine(cells: readonly string[], widths: readonly number[], measure: Measure): string {
  const fitted = cells.map((cell, column) => {
    const text = measure(cell) > widths[column] ? truncated(cell, widths[column], measure) : cell;
    return ' '.repeat(Math.max(0, widths[column] - measure(text))) + text;
  });
  return `| ${fitted.join(' | ')} |\n`;
}

export function boxedHeader(names: readonly string[], widths: readonly number[], measure: Measure): string {
  return borderLine(widths) + boxedLine(names, widths, measure) + borderLine(widths);
}

/** The first row is the header. */
export function boxedTable(
  rows: readonly (readonly string[])[],
  measure: Measure,
  widths = widthsOf(rows, measure),
): string {
  const body = rows.slice(1).map((row) => boxedLine(row, widths, measure));
  return boxedHeader(rows[0], widths, measure) + body.join('') + (body.length > 0 ? borderLine(widths) : '');
}

/** Left-aligned and with no borders, for listings that scripts may cut up. */
export function plainTable(rows: readonly (readonly string[])[], measure: Measure): string {
  const widths = widthsOf(rows, measure);
  const line = (row: readonly string[]): string =>
    row.map((cell, column) => cell + ' '.repeat(widths[column] - measure(cell))).join('  ');
  return rows.map((row) => `${line(row).trimEnd()}\n`).join('');
}
