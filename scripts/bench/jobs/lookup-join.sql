SET 'execution.checkpointing.interval' = '10s';

CREATE TABLE orders (
  id BIGINT,
  customer_id INT,
  amount DECIMAL(12, 2),
  seen AS PROCTIME()
) WITH (
  'connector' = 'kafka',
  'topic' = '${SOURCE}',
  'properties.bootstrap.servers' = '127.0.0.1:${KAFKA_PORT}',
  'scan.startup.mode' = 'earliest-offset',
  'format' = 'json'
);

CREATE TABLE customers (
  customer_id INT,
  name STRING,
  PRIMARY KEY (customer_id) NOT ENFORCED
) WITH (
  'connector' = 'jdbc',
  'url' = 'jdbc:postgresql://127.0.0.1:${SOURCE_PORT}/${SOURCE_DATABASE}',
  'table-name' = 'customers',
  'username' = 'postgres',
  'password' = 'secret'
);

CREATE TABLE sink (
  id BIGINT,
  name STRING,
  amount DECIMAL(12, 2)
) WITH (
  'connector' = 'kafka',
  'topic' = '${SINK}',
  'properties.bootstrap.servers' = '127.0.0.1:${KAFKA_PORT}',
  'format' = 'json'
);

INSERT INTO sink
SELECT o.id, c.name, o.amount
FROM orders AS o JOIN customers FOR SYSTEM_TIME AS OF o.seen AS c ON o.customer_id = c.customer_id;
