-- Counts the words of a file, one to a line, into MySQL. In batch mode it writes each word once; in streaming mode
-- it sends every change of a count, which the key turns into upserts.
--
--   WORDS=words.txt MYSQL_PASSWORD=... flinkts sql -f jobs/word_count.sql
--
-- The table in MySQL needs the same key, or each run adds its rows again:
--
--   CREATE TABLE WordsCountTable (word VARCHAR(255) NOT NULL, count BIGINT, PRIMARY KEY (word));

SET 'execution.runtime-mode' = '${MODE:-streaming}';

CREATE TABLE source (
  `word` STRING
) WITH (
  'connector' = 'filesystem',
  'path' = '${WORDS}',
  'format' = 'csv'
);

CREATE TABLE WordsCountTableSink (
  `word` STRING,
  `count` BIGINT,
  PRIMARY KEY (`word`) NOT ENFORCED
) WITH (
  'connector' = 'jdbc',
  'url' = '${MYSQL_URL:-jdbc:mysql://127.0.0.1:3306/words_count_db?useSSL=false}',
  'table-name' = 'WordsCountTable',
  'driver' = 'com.mysql.jdbc.Driver',
  'username' = '${MYSQL_USER:-admin}',
  'password' = '${MYSQL_PASSWORD}'
);

INSERT INTO WordsCountTableSink SELECT `word`, COUNT(1) AS `count` FROM source GROUP BY `word`;
