-- After Nexmark's query 5: the auction with the most bids in each sliding window.
SET 'table.local-time-zone' = 'UTC';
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
  window_start BIGINT,
  auction BIGINT,
  bids BIGINT,
  PRIMARY KEY (window_start) NOT ENFORCED
) WITH (
  'connector' = 'jdbc',
  'url' = 'jdbc:mysql://127.0.0.1:${MYSQL_PORT}/${MYSQL_DATABASE}?useSSL=false&allowPublicKeyRetrieval=true',
  'table-name' = 'result',
  'username' = 'root',
  'password' = 'secret'
);

INSERT INTO sink
SELECT UNIX_TIMESTAMP(CAST(CAST(window_start AS TIMESTAMP(0)) AS STRING)), auction, bids
FROM (
  SELECT *, ROW_NUMBER() OVER (PARTITION BY window_start, window_end ORDER BY bids DESC, auction) AS place
  FROM (
    SELECT window_start, window_end, auction, COUNT(*) AS bids
    FROM TABLE(HOP(TABLE bid, DESCRIPTOR(date_time), INTERVAL '2' SECOND, INTERVAL '10' SECOND))
    GROUP BY window_start, window_end, auction
  )
)
WHERE place <= 1;
