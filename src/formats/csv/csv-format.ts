import { RecordError } from '../../core/errors.ts';
import { type DecodeRequest, type Decoder, defineFormat, type FileDecoder } from '../../plugin/format.ts';
import { skipOnFault } from '../shared/faults.ts';
import { afterByteOrderMark, fromCharset, toCharset } from '../shared/text-bytes.ts';
import { CsvRows } from './decoder.ts';
import { csvWriter } from './encoder.ts';
import { CSV_OPTIONS, type CsvOptions } from './options.ts';

function messageDecoder(options: CsvOptions, request: DecodeRequest): Decoder {
  const rows = new CsvRows(options, request);
  const decode: Decoder['decode'] = (bytes, start, end, out) => {
    let at = afterByteOrderMark(bytes, start, end);
    do {
      const next = rows.splitter.recordEnd(bytes, at, end);
      let stop = next < 0 ? end : next - 1;
      if (stop > at && bytes[stop - 1] === 0x0d) stop--;
      rows.decode(bytes, at, stop, out);
      at = next < 0 ? end : next;
    } while (at < end);
  };
  return {
    decode: skipOnFault(fromCharset(decode, options.charset, request.prefix), options['ignore-parse-errors'], request),
  };
}

function fileDecoder(options: CsvOptions, request: DecodeRequest): FileDecoder {
  const rows = new CsvRows(options, request);
  const skipHeader = `If the first line is a header, set '${request.prefix}ignore-first-line' = 'true'.`;
  let isFirstLine = false;
  const decodeFirstLine: Decoder['decode'] = (bytes, start, end, out) => {
    isFirstLine = false;
    try {
      rows.decode(bytes, start, end, out);
    } catch (error) {
      if (!(error instanceof RecordError)) throw error;
      const remedy =
        error.remedy === undefined || rows.headerOrder(bytes) ? skipHeader : `${error.remedy} ${skipHeader}`;
      throw new RecordError(error.message, { remedy });
    }
    if (rows.headerOrder(bytes))
      request.tolerate(new RecordError('It holds the names of the columns.', { remedy: skipHeader }), 'kept');
  };
  const decode: Decoder['decode'] = (bytes, start, end, out) =>
    isFirstLine ? decodeFirstLine(bytes, start, end, out) : rows.decode(bytes, start, end, out);
  return {
    layout: 'text',
    charset: options.charset,
    recordEnd: (bytes, start) => rows.splitter.recordEnd(bytes, start, bytes.length),
    readHeader(bytes, start, end): boolean {
      isFirstLine = !options['ignore-first-line'];
      if (isFirstLine) return false;
      rows.splitter.split(bytes, start, end);
      if (rows.headerOrder(bytes) !== 'other') return true;
      const remedy = "Fields are matched by position, so declare the columns in the file's order.";
      throw new RecordError("The header has the table's columns in another order.", { remedy });
    },
    decode: skipOnFault(decode, options['ignore-parse-errors'], request),
  };
}

export default defineFormat({
  name: 'csv',
  description: 'A line of delimited fields for each row, matched to the columns by position.',
  changelog: 'append',
  options: CSV_OPTIONS,
  decoder: messageDecoder,
  fileDecoder,
  encoder(options, request) {
    const write = csvWriter(options, request);
    return toCharset((_, row) => write(row), options.charset);
  },
});
