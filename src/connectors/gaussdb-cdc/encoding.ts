import { FatalError } from '../../core/errors.ts';
import { readUtf8, type TextReader } from '../../databases/values/decoders.ts';

/** The stream is in the database's encoding, whatever the client asks for. */
export async function textReader(serverEncoding = 'UTF8'): Promise<TextReader> {
  // SQL_ASCII stores the bytes that it is given, and a query hands them out as UTF-8 too.
  if (serverEncoding === 'UTF8' || serverEncoding === 'SQL_ASCII') return readUtf8;
  const { default: iconv } = await import('iconv-lite');
  const name = serverEncoding.replace(/^GB18030.*/, 'gb18030').replace('EUC_CN', 'gb2312');
  if (iconv.encodingExists(name)) return (bytes, start, end) => iconv.decode(bytes.subarray(start, end), name);
  throw new FatalError(`The database has the encoding ${serverEncoding}, in which its log cannot be read.`, {
    remedy: 'Capture a database in UTF8, GBK, GB18030 or LATIN1.',
  });
}
