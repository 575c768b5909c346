/** Kafka's compression codecs. Each library is loaded when a batch first needs it. */
import { createRequire } from 'node:module';
import { promisify } from 'node:util';
import { MAX_RECORD_BYTES } from '../../../plugin/format.ts';

export interface Codec {
  compress(bytes: Buffer): Promise<Uint8Array>;
  decompress(bytes: Buffer): Promise<Buffer>;
}

/** In the order of their numbers in a batch's attributes. */
export const CODEC_NAMES = ['none', 'gzip', 'snappy', 'lz4', 'zstd'] as const;

const ZSTD_LEVEL = 3;
const require = createRequire(import.meta.url);
let zstdWriter: Promise<typeof import('@bokuweb/zstd-wasm')> | undefined;

const gzip: Codec = {
  compress: (bytes) => promisify(require('node:zlib').gzip)(bytes),
  decompress: async (bytes) =>
    require('node:zlib').gunzipSync(bytes, { chunkSize: 2 ** 16, maxOutputLength: 4 * MAX_RECORD_BYTES }),
};

const snappy: Codec = {
  compress: (buffer) => require('kafkajs-snappy')().compress({ buffer }),
  decompress: (bytes) => require('kafkajs-snappy')().decompress(bytes),
};

const lz4: Codec = {
  compress: async (bytes) => require('lz4-napi').compressFrameSync(bytes),
  decompress: async (bytes) => require('lz4-napi').decompressFrameSync(bytes),
};

const zstd: Codec = {
  async compress(bytes): Promise<Uint8Array> {
    const library = require('@bokuweb/zstd-wasm');
    zstdWriter ??= library.init().then(() => library);
    return (await zstdWriter)?.compress(bytes, ZSTD_LEVEL) as Uint8Array;
  },
  async decompress(bytes): Promise<Buffer> {
    const { buffer, byteOffset, length }: Uint8Array = require('fzstd').decompress(bytes);
    return Buffer.from(buffer, byteOffset, length);
  },
};

export const CODECS: readonly (Codec | undefined)[] = [undefined, gzip, snappy, lz4, zstd];
