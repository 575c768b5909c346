import { defineConnector } from '../../plugin/connector.ts';
import { kafkaTable } from './kafka-table.ts';
import { KAFKA_METADATA, metadataOf } from './metadata.ts';
import { KAFKA_OPTIONS } from './options.ts';
import { kafkaSink } from './sink/kafka-sink.ts';
import { kafkaSource } from './source/kafka-source.ts';

export default defineConnector({
  name: 'kafka',
  description: 'Reads and writes the messages of Kafka topics.',
  options: KAFKA_OPTIONS,
  formatOptions: ['format', 'key.format', 'value.format'],
  metadata: KAFKA_METADATA,
  metadataOf,
  source: (table, request) => kafkaSource(kafkaTable(table, false), request),
  sink: (table, request) => kafkaSink(kafkaTable(table, false), request, { foldByKey: false }),
});
