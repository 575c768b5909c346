import { closeSync, openSync, readdirSync, readSync } from 'node:fs';
import { basename, dirname, resolve } from 'node:path';
import { codeOf, messageOf, type SqlText, UsageError } from '../core/errors.ts';
import { didYouMean } from '../core/spelling.ts';

export const MAX_SQL_BYTES = 16 * 2 ** 20;

const READ_BYTES = 1 << 16;

/** Text that starts with ASCII, as SQL does, has a zero in every other byte when it is UTF-16. */
function encodingOf(bytes: Uint8Array): string {
  if ((bytes[0] === 0xff && bytes[1] === 0xfe) || (bytes[0] !== 0 && bytes[1] === 0)) return 'utf-16le';
  if ((bytes[0] === 0xfe && bytes[1] === 0xff) || (bytes[0] === 0 && bytes[1] !== 0)) return 'utf-16be';
  return 'utf-8';
}

/** Takes UTF-8 and UTF-16, with or without a BOM. Any other encoding is refused, since a guess could garble a literal. */
export function decodeSql(name: string, bytes: Uint8Array): SqlText {
  if (bytes.length > MAX_SQL_BYTES) {
    throw new UsageError(`${name} is larger than the ${MAX_SQL_BYTES / 2 ** 20} MB that a job file may be.`, {
      remedy: "Put bulk rows in a data file and read it with 'connector' = 'filesystem'.",
    });
  }
  const encoding = encodingOf(bytes);
  try {
    return { name, text: new TextDecoder(encoding, { fatal: true }).decode(bytes).replaceAll('\r\n', '\n') };
  } catch {
    const line = new TextDecoder(encoding).decode(bytes).split('\ufffd')[0].split('\n').length;
    throw new UsageError(
      `${name} is not ${encoding.toUpperCase()} text from line ${line} on. It may be in GBK or another legacy encoding.`,
      {
        remedy: 'Save it as UTF-8, for example with: iconv -f GBK -t UTF-8',
      },
    );
  }
}

/** Stops just past the limit, so that a device or a huge file is refused at once. */
function readBounded(path: string): Buffer {
  const file = openSync(path, 'r');
  try {
    const chunks: Buffer[] = [];
    for (let total = 0; total <= MAX_SQL_BYTES; ) {
      const chunk = Buffer.allocUnsafe(READ_BYTES);
      const length = readSync(file, chunk);
      if (length === 0) break;
      chunks.push(chunk.subarray(0, length));
      total += length;
    }
    return Buffer.concat(chunks);
  } finally {
    closeSync(file);
  }
}

function neighbours(path: string): string[] {
  try {
    return readdirSync(dirname(path));
  } catch {
    return [];
  }
}

/** `name` is the path as the user wrote it, which may be a `file://` URL as in sql-client.sh. */
export function readSqlFile(name: string, cwd: string): SqlText {
  const path = sqlFilePath(name, cwd);
  let bytes: Buffer;
  try {
    bytes = readBounded(path);
  } catch (cause) {
    if (codeOf(cause) === 'ENOENT') {
      const remedy = didYouMean(basename(path), neighbours(path), `Check the path; it stands for ${path}.`);
      throw new UsageError(`There is no file ${name}.`, { remedy });
    }
    const why = codeOf(cause) === 'EISDIR' ? 'it is a folder' : messageOf(cause);
    throw new UsageError(`Cannot read ${name}: ${why}.`, {
      remedy: 'Name a file of SQL that this user may read.',
      cause,
    });
  }
  return decodeSql(name, bytes);
}

export function sqlFilePath(name: string, cwd: string): string {
  return resolve(cwd, name.replace(/^file:\/\//, ''));
}
