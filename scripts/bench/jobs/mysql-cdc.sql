SET 'execution.checkpointing.interval' = '10s';

CREATE TABLE orders (
  id BIGINT,
  customer_id INT,
  product STRING,
  status STRING,
  quantity INT,
  amount DECIMAL(12, 2),
  note STRING,
  created_at TIMESTAMP(3),
  PRIMARY KEY (id) NOT ENFORCED
) WITH (
  'connector' = 'mysql-cdc',
  'hostname' = '127.0.0.1',
  'port' = '${MYSQL_PORT}',
  'username' = 'root',
  'password' = 'secret',
  'database-name' = '${MYSQL_DATABASE}',
  'table-name' = '${SOURCE}',
  'server-time-zone' = 'UTC',
  'jdbc.properties.useSSL' = 'false',
  'jdbc.properties.allowPublicKeyRetrieval' = 'true',
  'scan.startup.mode' = 'specific-offset',
  'scan.startup.specific-offset.file' = '${BINLOG_FILE}',
  'scan.startup.specific-offset.pos' = '${BINLOG_POSITION}'
);

CREATE TABLE sink (
  id BIGINT,
  customer_id INT,
  product STRING,
  status STRING,
  quantity INT,
  amount DECIMAL(12, 2),
  note STRING,
  created_at TIMESTAMP(3),
  PRIMARY KEY (id) NOT ENFORCED
) WITH (
  'connector' = 'jdbc',
  'url' = 'jdbc:postgresql://127.0.0.1:${POSTGRES_PORT}/${POSTGRES_DATABASE}',
  'table-name' = 'orders',
  'username' = 'postgres',
  'password' = 'secret'
);

INSERT INTO sink SELECT * FROM orders;
