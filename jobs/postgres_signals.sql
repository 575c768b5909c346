-- Copies the flagged signals of one PostgreSQL table into another, in batches of 100 or after 10 seconds. The URL may
-- be that of a pooler in transaction mode, such as Supabase's.
--
--   POSTGRES_PASSWORD=... flinkts sql -f jobs/postgres_signals.sql
--
-- The tables in PostgreSQL:
--
--   CREATE TABLE lag_signals (
--     market VARCHAR(100), "window" TIMESTAMP, signal_delta DECIMAL(10, 4), price_delta DECIMAL(10, 4),
--     lag_flag BOOLEAN, confidence DECIMAL(3, 2), detected_at TIMESTAMP
--   );
--   CREATE TABLE lag_signals_history (LIKE lag_signals);

CREATE TABLE lag_signals (
  market VARCHAR(100),
  window TIMESTAMP,
  signal_delta DECIMAL(10, 4),
  price_delta DECIMAL(10, 4),
  lag_flag BOOLEAN,
  confidence DECIMAL(3, 2),
  detected_at TIMESTAMP
) WITH (
  'connector' = 'jdbc',
  'url' = '${POSTGRES_URL:-jdbc:postgresql://localhost:5432/postgres}',
  'table-name' = 'lag_signals',
  'username' = '${POSTGRES_USER:-postgres}',
  'password' = '${POSTGRES_PASSWORD}'
);

CREATE TABLE lag_signals_sink (
  market VARCHAR(100),
  window TIMESTAMP,
  signal_delta DECIMAL(10, 4),
  price_delta DECIMAL(10, 4),
  lag_flag BOOLEAN,
  confidence DECIMAL(3, 2),
  detected_at TIMESTAMP
) WITH (
  'connector' = 'jdbc',
  'url' = '${POSTGRES_URL:-jdbc:postgresql://localhost:5432/postgres}',
  'table-name' = 'lag_signals_history',
  'username' = '${POSTGRES_USER:-postgres}',
  'password' = '${POSTGRES_PASSWORD}',
  'sink.buffer-flush.max-rows' = '100',
  'sink.buffer-flush.interval' = '10s',
  'sink.connection.max-retry-time' = '60s'
);

INSERT INTO lag_signals_sink SELECT * FROM lag_signals WHERE lag_flag;
