-- The job whose state is stored here. It must not change: a new operator gets a job of its own.
SET 'pipeline.name' = 'sample';
SET 'table.local-time-zone' = 'UTC';

CREATE TABLE numbers (
  n INT,
  k AS MOD(n, 7),
  word AS '词' || CAST(MOD(n * n, 11) AS STRING),
  amount AS CAST(MOD(n * 37, 101) / 4.0 AS DECIMAL(10, 2)),
  ts AS TIMESTAMPADD(SECOND, n + 20 * (n / 50), TIMESTAMP '2026-01-01 00:00:00.000'),
  WATERMARK FOR ts AS ts - INTERVAL '5' SECOND
) WITH (
  'connector' = 'datagen', 'rows-per-second' = '${RATE}',
  'fields.n.kind' = 'sequence', 'fields.n.start' = '1', 'fields.n.end' = '300'
);
CREATE TABLE results (query STRING, a STRING, b STRING) WITH ('connector' = 'print');
CREATE VIEW totals AS SELECT k, COUNT(*) AS c, SUM(amount) AS total, COUNT(DISTINCT word) AS words FROM numbers GROUP BY k;

INSERT INTO results SELECT 'group', CAST(k AS STRING), CAST(total + words AS STRING) FROM totals;
INSERT INTO results SELECT 'extreme', CAST(MIN(total) AS STRING), CAST(AVG(c) AS STRING) FROM totals;
INSERT INTO results SELECT 'join', CAST(n AS STRING), CAST(c AS STRING)
  FROM (SELECT * FROM (SELECT n, k FROM numbers) WHERE MOD(n, 40) = 0) LEFT JOIN totals USING (k);
INSERT INTO results SELECT 'top', CAST(place AS STRING), CAST(n AS STRING)
  FROM (SELECT n, ROW_NUMBER() OVER (PARTITION BY k ORDER BY amount DESC, n) AS place FROM numbers) WHERE place <= 2;
INSERT INTO results SELECT 'first', word, CAST(n AS STRING)
  FROM (SELECT *, ROW_NUMBER() OVER (PARTITION BY word ORDER BY ts) AS place FROM numbers) WHERE place = 1;
INSERT INTO results SELECT 'hop', CAST(window_end AS STRING), CAST(SUM(amount) + COUNT(DISTINCT word) AS STRING)
  FROM TABLE(HOP(TABLE numbers, DESCRIPTOR(ts), INTERVAL '20' SECOND, INTERVAL '60' SECOND)) GROUP BY window_start, window_end;
INSERT INTO results SELECT 'session', CAST(window_start AS STRING), CAST(COUNT(*) AS STRING)
  FROM TABLE(SESSION(TABLE numbers, DESCRIPTOR(ts), INTERVAL '10' SECOND)) GROUP BY window_start, window_end;
INSERT INTO results SELECT 'over', CAST(n AS STRING),
  CAST(SUM(amount) OVER (PARTITION BY k ORDER BY ts ROWS BETWEEN 3 PRECEDING AND CURRENT ROW) AS STRING) FROM numbers;
INSERT INTO results SELECT 'interval', CAST(a.n AS STRING), CAST(b.n AS STRING) FROM numbers AS a JOIN numbers AS b
  ON a.k = b.k AND b.ts BETWEEN a.ts + INTERVAL '1' SECOND AND a.ts + INTERVAL '8' SECOND;
INSERT INTO results SELECT 'pattern', CAST(low AS STRING), CAST(high AS STRING) FROM numbers MATCH_RECOGNIZE (
  PARTITION BY k ORDER BY ts MEASURES A.n AS low, B.n AS high AFTER MATCH SKIP PAST LAST ROW
  PATTERN (A B) DEFINE B AS B.amount > A.amount);
