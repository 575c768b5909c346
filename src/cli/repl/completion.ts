import type { Session } from '../../session/session.ts';

const KEYWORDS =
  `ALL ALTER AND ARRAY AS ASC AVG BEGIN BETWEEN BIGINT BOOLEAN BY BYTES CASE CAST CATALOG CLEAR COUNT CREATE CROSS
  CUMULATE DATABASE DATABASES DATE DECIMAL DESC DESCRIBE DESCRIPTOR DISTINCT DOUBLE DROP ELSE END ENFORCED EXCEPT EXECUTE EXISTS
  EXIT EXPLAIN FALSE FLOAT FOR FROM FULL FUNCTION FUNCTIONS GROUP HAVING HELP HOP IN INNER INSERT INT INTERSECT INTERVAL INTO IS
  JOB JOBS JOIN KEY LATERAL LEFT LIKE LIMIT MAP MAX METADATA MIN NOT NULL ON OR ORDER OVER PARTITION PRIMARY PROCTIME QUIT RESET
  RIGHT ROW SELECT SESSION SET SHOW STATEMENT STOP STRING SUM SYSTEM_TIME TABLE TABLES TEMPORARY THEN TIME TIMESTAMP
  TIMESTAMP_LTZ TRUE TUMBLE UNION UNNEST USE VALUES VARCHAR VIEW VIEWS WATERMARK WHEN WHERE WITH`.split(/\s+/);

const WORD_AT_END = /[\p{L}\p{N}_]*$/u;
const AWAITS_TABLE = /\b(FROM|JOIN|INTO|TABLE|VIEW|DESCRIBE)\s+$/i;

/** `before` is the statement up to the cursor, and `whole` all of it. Gives the candidates and the word that they extend. */
export function complete(before: string, whole: string, { planner }: Session): [string[], string] {
  const word = WORD_AT_END.exec(before)?.[0] ?? '';
  const lead = before.slice(0, before.length - word.length);
  const tables = planner.tableNames();
  const words = new Set(whole.split(/[^\p{L}\p{N}_]+/u));
  const mentioned = tables.filter((table) => words.has(table));
  const columns = (mentioned.length > 0 ? mentioned : tables).flatMap((table) => planner.columnNames(table));
  const keywords = word === word.toUpperCase() ? KEYWORDS : KEYWORDS.map((keyword) => keyword.toLowerCase());
  const candidates = AWAITS_TABLE.test(lead)
    ? tables
    : lead.endsWith('.')
      ? columns
      : [...columns, ...tables, ...keywords];
  return [[...new Set(candidates.filter((candidate) => candidate.startsWith(word)))], word];
}
