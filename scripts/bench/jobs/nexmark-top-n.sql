-- After Nexmark's query 19: the highest bids of each auction.
SET 'execution.checkpointing.interval' = '10s';

CREATE TABLE bid (
  id BIGINT,
  auction BIGINT,
  bidder BIGINT,
  price BIGINT,
  channel STRING,
  date_time TIMESTAMP(3),
  extra STRING,
  WATERMARK FOR date_time AS date_time - INTERVAL '4' SECOND
) WITH (
  'connector' = 'kafka',
  'topic' = '${BID}',
  'properties.bootstrap.servers' = '127.0.0.1:${KAFKA_PORT}',
  'scan.startup.mode' = 'earliest-offset',
  'scan.bounded.mode' = 'latest-offset',
  'format' = 'json'
);

CREATE TABLE sink (
  auction BIGINT,
  place BIGINT,
  id BIGINT,
  price BIGINT,
  PRIMARY KEY (auction, place) NOT ENFORCED
) WITH (
  'connector' = 'jdbc',
  'url' = 'jdbc:mysql://127.0.0.1:${MYSQL_PORT}/${MYSQL_DATABASE}?useSSL=false&allowPublicKeyRetrieval=true',
  'table-name' = 'result',
  'username' = 'root',
  'password' = 'secret'
);

INSERT INTO sink
SELECT auction, place, id, price
FROM (SELECT *, ROW_NUMBER() OVER (PARTITION BY auction ORDER BY price DESC, id) AS place FROM bid)
WHERE place <= 3;
