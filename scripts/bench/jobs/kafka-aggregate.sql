SET 'execution.checkpointing.interval' = '10s';

CREATE TABLE orders (
  id BIGINT,
  customer_id INT,
  product STRING,
  status STRING,
  quantity INT,
  amount DECIMAL(12, 2),
  note STRING,
  created_at TIMESTAMP(3)
) WITH (
  'connector' = 'kafka',
  'topic' = '${SOURCE}',
  'properties.bootstrap.servers' = '127.0.0.1:${KAFKA_PORT}',
  'scan.startup.mode' = 'earliest-offset',
  'format' = 'json'
);

CREATE TABLE sink (
  customer_id INT,
  orders BIGINT,
  amount DECIMAL(18, 2),
  PRIMARY KEY (customer_id) NOT ENFORCED
) WITH (
  'connector' = 'jdbc',
  'url' = 'jdbc:mysql://127.0.0.1:${MYSQL_PORT}/${MYSQL_DATABASE}?useSSL=false&allowPublicKeyRetrieval=true',
  'table-name' = 'totals',
  'username' = 'root',
  'password' = 'secret'
);

INSERT INTO sink
SELECT customer_id, COUNT(*), SUM(amount) FROM orders GROUP BY customer_id;
