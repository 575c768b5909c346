import { expect, test } from 'vitest';
import { batchesIn, RecordCursor } from '../../src/connectors/kafka/records/batch-reader.ts';
import { BatchWriter } from '../../src/connectors/kafka/records/batch-writer.ts';
import { crc32c } from '../../src/connectors/kafka/records/crc32c.ts';

function batchOf(count: number) {
  const writer = new BatchWriter();
  for (let i = 0; i < count; i++) writer.add(null, -1, 'x', 1, i % 2 === 0 ? 1_700_000_000_000 : i, null);
  return writer.finish(0);
}

test('the checksum is CRC-32C, and a batch with one wrong bit is refused', async () => {
  expect(crc32c(Buffer.from('123456789')) >>> 0).toBe(0xe3069283);
  const bytes = await batchOf(3);
  bytes[bytes.length - 2] ^= 1;
  expect(() => new RecordCursor().open(batchesIn(bytes, [])[0], true)).toThrow('checksum');
});

test('a batch of 200,000 records is walked whole, and the cut batch that ends a fetch is left for the next', async () => {
  const bytes = await batchOf(200_000);
  const batches = batchesIn(Buffer.concat([bytes, bytes.subarray(0, 100)]), []);
  const cursor = new RecordCursor();
  await cursor.open(batches[0], true);
  let count = 0;
  while (cursor.next()) count++;
  expect([batches.length, count, cursor.offset, cursor.timestamp]).toEqual([1, 200_000, 199_999, 199_999]);
});
