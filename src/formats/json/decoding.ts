import type { ChangeBatch, Value } from '../../core/changes.ts';
import { RecordError } from '../../core/errors.ts';
import type { DecodeRequest, Decoder, FileDecoder } from '../../plugin/format.ts';
import { skipOnFault } from '../shared/faults.ts';
import { fromCharset } from '../shared/text-bytes.ts';
import { shown } from './converter.ts';
import type { JsonOptions } from './options.ts';
import { type QuickReader, readQuickly } from './quick-reader.ts';
import { COMMA, END, type JsonObject, JsonScanner, OPEN_OBJECT } from './scanner.ts';

/** How one format makes changes of a JSON object. */
export interface JsonReading {
  plain(message: JsonObject, out: ChangeBatch): void;
  readonly quick?: {
    readonly read: QuickReader;
    /** Takes what `read` gave. Gives false, having added nothing, to leave the message to `plain`. */
    emit(values: Value[], out: ChangeBatch): boolean;
  };
}

function utf8Decoder({ plain, quick }: JsonReading, request: DecodeRequest): Decoder['decode'] {
  const scanner = new JsonScanner(request.prefix);
  return (bytes, start, end, out) => {
    scanner.reset(bytes, start, end);
    if (quick) {
      const values = readQuickly(quick.read, scanner);
      if (values !== null && quick.emit(values, out)) return;
      scanner.reset(bytes, start, end);
    }
    for (let isFirst = true; scanner.peek() !== END; isFirst = false) {
      // Flink reads the first value and never looks further, so files that it takes may have anything there.
      if (!isFirst && scanner.peek() !== OPEN_OBJECT) return request.tolerate(scanner.fault('nothing more'), 'kept');
      const node = scanner.node(0);
      for (const message of Array.isArray(node) ? node : [node]) {
        if (!(message instanceof Map)) throw new RecordError(`The record is ${shown(message)}, not a JSON object.`);
        plain(message, out);
      }
      scanner.take(COMMA);
    }
  };
}

/** The two decoder factories of a format that is made of JSON. */
export function jsonDecoders<O extends JsonOptions>(
  reading: (options: O, request: DecodeRequest) => JsonReading,
): Record<'decoder', (options: O, request: DecodeRequest) => Decoder> &
  Record<'fileDecoder', (options: O, request: DecodeRequest) => FileDecoder> {
  const decode = (options: O, request: DecodeRequest, charset: string): Decoder['decode'] => {
    const strict = fromCharset(utf8Decoder(reading(options, request), request), charset, request.prefix);
    return skipOnFault(strict, options['ignore-parse-errors'], request);
  };
  return {
    decoder: (options, request) => ({ decode: decode(options, request, options.charset) }),
    fileDecoder: (options, request) => ({
      layout: 'text',
      charset: options.charset,
      decode: decode(options, request, 'UTF-8'),
    }),
  };
}
