/** A connector whose sources play one script in order, and whose sinks record what they are sent. */
import { onTestFinished, vi } from 'vitest';
import { ChangeBatch, ROW_KIND_TEXT, type Row, type RowKind } from '../../src/core/changes.ts';
import { option } from '../../src/core/option-spec.ts';
import { defineConnector } from '../../src/plugin/connector.ts';
import type { ScanRequest } from '../../src/plugin/source.ts';
import { type InProcessOptions, planSql, runSql } from '../support/in-process.ts';

export type Change = readonly [kind: (typeof ROW_KIND_TEXT)[number], ...row: Row];

/** A batch for one table, or the milliseconds by which the clock jumps. */
export type Play = readonly [table: string, ...changes: Change[]] | number;

export const table = (name: string, columns: string, changelog = 'upsert') =>
  `CREATE TABLE ${name} (${columns}) WITH ('connector' = 'scripted', 'changelog' = '${changelog}');\n`;

function batchOf(changes: readonly Change[]) {
  const batch = new ChangeBatch();
  for (const [kind, ...row] of changes) batch.push(ROW_KIND_TEXT.indexOf(kind) as RowKind, row);
  return batch;
}

function scripted(script: readonly Play[], lookupRows: readonly Row[]) {
  const seen = {
    written: [] as string[],
    stored: new Map<string, string>(),
    opened: [] as (ScanRequest & { name: string })[],
    lookups: [] as (readonly Row[])[],
  };
  const plugin = defineConnector({
    name: 'scripted',
    description: 'Plays a script.',
    options: {
      changelog: option.choice(['append', 'upsert', 'retract'], { description: 'Its changes.', required: true }),
    },
    source: ({ name, options }, request) => {
      const source = {
        ...{ name, request, changelog: options.changelog, bounded: true, groupKey: 'script' },
        async open(_: unknown, group: readonly { name: string; request: ScanRequest }[]) {
          seen.opened.push(...group.map((member) => ({ name: member.name, ...member.request })));
          return {
            async *read() {
              for (const [position, play] of script.entries()) {
                if (typeof play === 'number') vi.setSystemTime(Date.now() + play);
                else
                  yield {
                    position,
                    batches: group.map((member) =>
                      member.name === play[0] ? batchOf(play.slice(1) as Change[]) : undefined,
                    ),
                  };
              }
            },
            async close() {},
          };
        },
      };
      return source;
    },
    lookup: (_, columns) => ({
      open: async () => ({
        async lookUp(keys) {
          seen.lookups.push(keys);
          return keys.map((key) => lookupRows.filter((row) => columns.every((column, i) => row[column] === key[i])));
        },
        async close() {},
      }),
    }),
    sink: ({ options, primaryKey }) => ({
      changelog: options.changelog,
      open: async () => ({
        async write({ kinds, rows }) {
          for (const [i, row] of rows.entries()) {
            const kind = ROW_KIND_TEXT[kinds[i]];
            const [key, whole] = [primaryKey.map((column) => row[column]), row].map(
              (values) => `[${values.map(String).join(', ')}]`,
            );
            seen.written.push(kind + (kind === '-D' && options.changelog === 'upsert' ? key : whole));
            if (kind.startsWith('-')) seen.stored.delete(key);
            else seen.stored.set(key, `+I${whole}`);
          }
        },
        async close() {},
      }),
    }),
  });
  return { plugin, seen };
}

/** `written` shows only the key of a DELETE that goes to an upsert sink. `stored` is what a keyed sink ends with. */
export async function play(sql: string, script: readonly Play[], lookupRows: readonly Row[] = []) {
  if (script.some((step) => typeof step === 'number')) {
    vi.useFakeTimers({ toFake: ['Date'] });
    onTestFinished(() => void vi.useRealTimers());
  }
  const { plugin, seen } = scripted(script, lookupRows);
  const result = await runSql(sql, { plugins: [plugin] });
  return { ...result, ...seen, stored: [...seen.stored.values()].sort() };
}

/** What each SHOW, DESCRIBE and EXPLAIN of the script shows, with a row on a line. */
export async function show(sql: string, options: InProcessOptions = {}) {
  const { shown, log } = await planSql(sql, {
    ...options,
    plugins: [scripted([], []).plugin, ...(options.plugins ?? [])],
  });
  const texts = shown.map((display) => {
    if (display.kind === 'rows') return display.rows.map((row) => row.map(String).join(' | ')).join('\n');
    return display.kind === 'text' ? display.text : display.kind;
  });
  return { texts, log };
}
