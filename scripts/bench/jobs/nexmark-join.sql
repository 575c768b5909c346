-- After Nexmark's query 20: the bids of one category, each with its auction.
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

CREATE TABLE auction (
  id BIGINT,
  item_name STRING,
  seller BIGINT,
  category BIGINT
) WITH (
  'connector' = 'kafka',
  'topic' = '${AUCTION}',
  'properties.bootstrap.servers' = '127.0.0.1:${KAFKA_PORT}',
  'scan.startup.mode' = 'earliest-offset',
  'scan.bounded.mode' = 'latest-offset',
  'format' = 'json'
);

CREATE TABLE sink (
  id BIGINT,
  price BIGINT,
  item_name STRING,
  seller BIGINT,
  PRIMARY KEY (id) NOT ENFORCED
) WITH (
  'connector' = 'jdbc',
  'url' = 'jdbc:mysql://127.0.0.1:${MYSQL_PORT}/${MYSQL_DATABASE}?useSSL=false&allowPublicKeyRetrieval=true',
  'table-name' = 'result',
  'username' = 'root',
  'password' = 'secret'
);

INSERT INTO sink
SELECT b.id, b.price, a.item_name, a.seller FROM bid AS b JOIN auction AS a ON b.auction = a.id WHERE a.category = 10;
