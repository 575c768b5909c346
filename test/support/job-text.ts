import type { TestTopic } from './kafka.ts';

export const FROM_START = `'scan.startup.mode' = 'earliest-offset'`;
export const TO_END = `'scan.bounded.mode' = 'latest-offset'`;
export const JSON_FORMAT = `'format' = 'json'`;

export const table = (name: string, columns: string, ...options: string[]) =>
  `CREATE TABLE ${name} (${columns}) WITH (${options.join(', ')});\n`;

/** Prints a query's rows after `label> `. */
export const printing = (query: string, label = 'out') =>
  `CREATE TABLE print_${label} WITH ('connector' = 'print', 'print-identifier' = '${label}') AS ${query};\n`;

export const labelled = (rows: readonly string[], label = 'out') =>
  rows.flatMap((row) => (row.startsWith(`${label}> `) ? [row.slice(label.length + 2)] : []));

/** A job that prints the `id` of each JSON message. */
export const printIds = (topic: TestTopic, ...options: string[]) =>
  table('t', 'id INT', topic.options(), JSON_FORMAT, ...options) + printing('SELECT * FROM t');

export const ids = (from: number, to: number) => Array.from({ length: to - from + 1 }, (_, i) => from + i);
export const idMessages = (from: number, to: number) => ids(from, to).map((id) => `{"id":${id}}`);
export const idsIn = (rows: readonly string[], label = 'out') =>
  labelled(rows, label)
    .map((row) => Number(/\d+/.exec(row)))
    .sort((a, b) => a - b);
