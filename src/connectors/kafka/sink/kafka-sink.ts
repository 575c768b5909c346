import { UsageError } from '../../../core/errors.ts';
import type { FlushPolicy, SinkRequest, TableSink } from '../../../plugin/sink.ts';
import type { KafkaTable } from '../kafka-table.ts';
import { MessageEncoder } from './message-encoder.ts';

export function kafkaSink(table: KafkaTable, request: SinkRequest, flush: FlushPolicy): TableSink {
  const { name, options, isUpsert, value } = table;
  const changelog = isUpsert ? 'upsert' : value.format.format.changelog;
  if (request.updating && changelog === 'append') {
    const remedy = "Use the connector 'upsert-kafka' with a primary key, or a format such as 'debezium-json'.";
    throw new UsageError(
      `Table ${name} is a topic of ${value.format.format.name}, which cannot take this query's updates and deletes.`,
      { remedy },
    );
  }
  if (request.overwrite)
    throw new UsageError(`Table ${name} is a topic, which cannot be overwritten.`, { remedy: 'Use INSERT INTO.' });
  if (options.topic?.length !== 1 && !request.metadata.includes('topic')) {
    const remedy = 'Name one topic, or add the column `topic` STRING METADATA to choose for each row.';
    throw new UsageError(`Table ${name} has several topics, so it is not known where a row goes.`, { remedy });
  }
  new MessageEncoder(table, request);
  return {
    changelog,
    flush,
    exactlyOnce: options['sink.delivery-guarantee'] === 'exactly-once',
    open: async (context) => (await import('./kafka-writer.ts')).openWriter(table, request, context),
    check: async (context) => (await import('./kafka-writer.ts')).checkSink(table, context),
  };
}
