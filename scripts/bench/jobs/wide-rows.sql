SET 'execution.checkpointing.interval' = '10s';

CREATE TABLE orders (
  ${COLUMNS},
  PRIMARY KEY (id) NOT ENFORCED
) WITH (
  'connector' = 'postgres-cdc',
  'hostname' = '127.0.0.1',
  'port' = '${SOURCE_PORT}',
  'username' = 'postgres',
  'password' = 'secret',
  'database-name' = '${SOURCE_DATABASE}',
  'schema-name' = 'public',
  'table-name' = '${SOURCE}',
  'slot.name' = 'bench',
  'decoding.plugin.name' = 'pgoutput',
  'debezium.publication.name' = '${SOURCE}'
);

CREATE TABLE sink (
  ${COLUMNS},
  PRIMARY KEY (id) NOT ENFORCED
) WITH (
  'connector' = 'jdbc',
  'url' = 'jdbc:mysql://127.0.0.1:${MYSQL_PORT}/${MYSQL_DATABASE}?characterEncoding=UTF-8&useSSL=false&allowPublicKeyRetrieval=true',
  'table-name' = 'orders',
  'username' = 'root',
  'password' = 'secret'
);

INSERT INTO sink SELECT * FROM orders;
