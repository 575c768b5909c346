/** Pieces of job files that need no server. */

export const printTable = (name: string, columns: string) =>
  `CREATE TABLE ${name} (${columns}) WITH ('connector' = 'print');`;

/** One INT column `n` that counts from 1 to `last`. */
export const sequenceTable = (name: string, last: number, perSecond = 1_000_000) => `
  CREATE TABLE ${name} (n INT) WITH ('connector' = 'datagen', 'rows-per-second' = '${perSecond}',
    'fields.n.kind' = 'sequence', 'fields.n.start' = '1', 'fields.n.end' = '${last}');`;

export const endlessTable = (name: string, perSecond = 50) =>
  `CREATE TABLE ${name} (n INT) WITH ('connector' = 'datagen', 'rows-per-second' = '${perSecond}', 'fields.n.min' = '1', 'fields.n.max' = '3');`;
