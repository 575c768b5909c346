-- Loads JSON orders from a Kafka topic into MySQL by REPLACE INTO, in batches of 50 or after 2 seconds.
--
--   MYSQL_PASSWORD=... flinkts sql -f jobs/kafka_to_mysql.sql
--
-- A message: {"order_id": 1001, "customer": "Ann", "status": "paid", "amount": 12.50, "ordered_at": "2024-01-31 09:30:00"}
--
-- The table in MySQL:
--
--   CREATE TABLE walmart_order (
--     order_id BIGINT PRIMARY KEY,
--     customer VARCHAR(100),
--     status VARCHAR(20),
--     amount DECIMAL(12, 2),
--     ordered_at DATETIME(3)
--   );

CREATE TABLE orders (
  order_id BIGINT,
  customer STRING,
  status STRING,
  amount DECIMAL(12, 2),
  ordered_at TIMESTAMP(3)
) WITH (
  'connector' = 'kafka',
  'topic' = '${KAFKA_TOPIC:-orders}',
  'properties.bootstrap.servers' = '${KAFKA_SERVERS:-localhost:9092}',
  'properties.group.id' = 'orders-to-mysql',
  'scan.startup.mode' = 'earliest-offset',
  'format' = 'json'
);

CREATE TABLE walmart_order (
  order_id BIGINT,
  customer STRING,
  status STRING,
  amount DECIMAL(12, 2),
  ordered_at TIMESTAMP(3)
) WITH (
  'connector' = 'jdbc',
  -- Batches are written as one statement whether or not the URL has rewriteBatchedStatements=true.
  'url' = '${MYSQL_URL:-jdbc:mysql://localhost:3306/shop}',
  'username' = '${MYSQL_USER:-root}',
  'password' = '${MYSQL_PASSWORD}',
  'sink.statement' = 'REPLACE INTO walmart_order (order_id, customer, status, amount, ordered_at) VALUES (?, ?, ?, ?, ?)',
  'sink.buffer-flush.max-rows' = '50',
  'sink.buffer-flush.interval' = '2s',
  'sink.max-retries' = '3'
);

INSERT INTO walmart_order SELECT * FROM orders;
