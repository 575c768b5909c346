import { expect, test } from 'vitest';
import { UsageError } from '../../src/core/errors.ts';
import { excerpt, isCompleteStatement } from '../../src/sql/excerpt.ts';
import { parseScript } from '../../src/sql/parser.ts';
import { seeded } from '../support/random.ts';

const SAMPLES = [
  `CREATE TEMPORARY TABLE IF NOT EXISTS c.d.t (id BIGINT NOT NULL COMMENT 'x', m MAP<STRING, ROW<a DECIMAL(5, 2), b INT ARRAY>>,
    ts TIMESTAMP(3) METADATA FROM 'timestamp' VIRTUAL, p AS PROCTIME(), WATERMARK FOR ts AS ts - INTERVAL '1:30.5' MINUTE TO SECOND,
    PRIMARY KEY (id) NOT ENFORCED) PARTITIONED BY (id) WITH ('password' = 'a--b;c') LIKE u (EXCLUDING ALL);`,
  `WITH w (a) AS (VALUES (1, x'0A'), (-2.5e3, U&'\\0041')) SELECT /*+ STATE_TTL('w' = '1d') */ DISTINCT a.*, CASE b WHEN 1, 2 THEN DATE '2024-02-29' END,
    SUM(c) FILTER (WHERE d IS NOT NULL) OVER (PARTITION BY e ORDER BY f DESC NULLS LAST ROWS BETWEEN 1 PRECEDING AND CURRENT ROW)
    FROM w a LEFT JOIN r FOR SYSTEM_TIME AS OF a.p AS b ON a.x[1].y IN (SELECT 1), UNNEST(z) WITH ORDINALITY AS u (i, n)
    GROUP BY GROUPING SETS ((a, b), ROLLUP (c), ()) UNION ALL (TABLE t) ORDER BY 1 LIMIT 3`,
  `EXECUTE STATEMENT SET BEGIN INSERT INTO s (a) SELECT JSON_VALUE(j, '$.a' RETURNING INT DEFAULT 0 ON ERROR), JSON_OBJECT(KEY 'k' VALUE 1),
    TRIM(LEADING 'x' FROM s), EXTRACT(DAY FROM ts) FROM TABLE(HOP(DATA => TABLE t PARTITION BY k, TIMECOL => DESCRIPTOR(ts))); END;`,
  `SELECT * FROM t MATCH_RECOGNIZE (ORDER BY ts MEASURES FINAL LAST(A.x, 1) AS x ONE ROW PER MATCH AFTER MATCH SKIP TO LAST A
    PATTERN (A{2,}? (B | C)*) WITHIN INTERVAL '1' HOUR DEFINE A AS A.s NOT LIKE 'a%' ESCAPE '!') m`,
  `SET a.b=c; ALTER TABLE t MODIFY (a INT AFTER b); SHOW COLUMNS FROM t LIKE 'a'; CREATE FUNCTION f AS './f.js' LANGUAGE JAVASCRIPT; EXPLAIN TABLE t`,
];
const piecesOf = (text) => text.match(/\w+|\s+|./gs);
const VOCABULARY = [
  ...SAMPLES.flatMap(piecesOf),
  ...'`"\\\0，’😀\ud800',
  '/*',
  '--',
  '${',
  '1e999',
  '9'.repeat(50),
  '__proto__',
];

test('mangled SQL gives a tree or a located UsageError, and nothing else', () => {
  const { below, pick } = seeded(3);
  const outcomes = { parsed: 0, refused: 0 };
  for (let round = 0; round < 3000; round++) {
    const pieces = piecesOf(pick(SAMPLES));
    for (let edits = below(4); edits > 0; edits--)
      pieces.splice(
        below(pieces.length),
        pick([0, 1, 1, 3, 1000]),
        ...Array.from({ length: below(3) }, () => pick(VOCABULARY)),
      );
    const text = pieces.join('');
    isCompleteStatement(text);
    try {
      parseScript({ name: 'fuzz.sql', text });
      outcomes.parsed++;
    } catch (error) {
      if (!(error instanceof UsageError)) throw new Error(`A stray exception for: ${text}`, { cause: error });
      expect(excerpt(error.span).text).toMatch(/^.*\n[ \t]*\^+$/);
      outcomes.refused++;
    }
  }
  expect(outcomes.parsed).toBeGreaterThan(700);
  expect(outcomes.refused).toBeGreaterThan(700);
});
