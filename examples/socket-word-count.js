// Counts the words that arrive on a socket, and keeps each word's total in MySQL.
//
//   CREATE TABLE word_count_upsert (word VARCHAR(255) PRIMARY KEY, count BIGINT);
//
//   nc -lk 9100
//   JDBC_URL=jdbc:mysql://localhost:3306/flink JDBC_USER=root JDBC_PASSWORD=... node examples/socket-word-count.js 9100
import { connect } from 'node:net';
import { createInterface } from 'node:readline';
import { pipeline } from 'node:stream/promises';
import { JdbcConnectionOptions, JdbcExecutionOptions, JdbcSink } from 'flinkts';

async function* wordCounts(port) {
  const counts = new Map();
  for await (const line of createInterface({ input: connect(port, 'localhost') })) {
    for (const word of line.match(/\S+/g) ?? []) {
      counts.set(word, (counts.get(word) ?? 0) + 1);
      yield { word, count: counts.get(word) };
    }
  }
}

const sink = JdbcSink.sink(
  'INSERT INTO word_count_upsert (word, count) VALUES (?, ?) ON DUPLICATE KEY UPDATE count = ?',
  (statement, { word, count }) => {
    statement.setString(1, word);
    statement.setInt(2, count);
    statement.setInt(3, count);
  },
  JdbcExecutionOptions.builder().withBatchSize(100).withBatchIntervalMs(200).withMaxRetries(5).build(),
  JdbcConnectionOptions.builder()
    .withUrl(process.env.JDBC_URL ?? 'jdbc:mysql://localhost:3306/flink')
    .withDriverName('com.mysql.cj.jdbc.Driver')
    .withUsername(process.env.JDBC_USER ?? 'root')
    .withPassword(process.env.JDBC_PASSWORD ?? '')
    .build(),
);

await pipeline(wordCounts(Number(process.argv[2] ?? 9100)), sink);
