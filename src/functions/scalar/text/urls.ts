import type { ScalarFunction } from '../../../types/function-contract.ts';
import { Types } from '../../../types/sql-type.ts';
import { scalar } from '../../declare.ts';
import { optional, TEXT } from '../../parameters.ts';

/** Java's URL, unlike JavaScript's, normalises nothing and knows only these protocols. */
const URL_PARTS =
  /^(https?|ftp|file|jar|mailto):(?:\/\/((?:([^/?#@]*)@)?(\[[^\]]*\]|[^/?#:]*)(?::\d*)?)(?=[/?#]|$)|(?!\/\/))(([^?#]*)(?:\?([^#]*))?)(?:#(.*))?$/is;
const GROUPS = ['', 'PROTOCOL', 'AUTHORITY', 'USERINFO', 'HOST', 'FILE', 'PATH', 'QUERY', 'REF'];

function parseUrl(url: string, part: string, key?: string): string | null {
  const group = GROUPS.indexOf(part);
  const found = group > 0 ? URL_PARTS.exec(url.trim())?.[group] : undefined;
  if (key === undefined) return (part === 'PROTOCOL' ? found?.toLowerCase() : found) ?? null;
  const pairs = part === 'QUERY' ? found?.split('&') : undefined;
  return pairs?.find((pair) => pair.startsWith(`${key}=`))?.slice(key.length + 1) ?? null;
}

function urlDecode(text: string): string | null {
  if (/%(?![\da-f]{2})/i.test(text)) return null;
  return text
    .replaceAll('+', ' ')
    .replace(/(?:%..)+/g, (run) => Buffer.from(run.replaceAll('%', ''), 'hex').toString());
}

export const urlFunctions: readonly ScalarFunction[] = [
  scalar({
    syntax: 'PARSE_URL(url, part [, key])',
    description:
      "The URL's PROTOCOL, AUTHORITY, USERINFO, HOST, FILE, PATH, QUERY or REF, or one parameter of its QUERY.",
    example: ["PARSE_URL('https://example.com/a?id=7', 'QUERY', 'id')", '7'],
    takes: [TEXT, TEXT, optional(TEXT)],
    type: Types.STRING,
    evaluate: parseUrl,
  }),
  scalar({
    syntax: 'URL_ENCODE(text)',
    description: 'The text as a form encodes it.',
    example: ["URL_ENCODE('a b&c')", 'a+b%26c'],
    takes: [TEXT],
    type: Types.STRING,
    evaluate: (text: string) => new URLSearchParams({ '': text }).toString().slice(1),
  }),
  scalar({
    syntax: 'URL_DECODE(text)',
    description: 'The reverse of URL_ENCODE; NULL for a broken escape.',
    example: ["URL_DECODE('a+b%26c')", 'a b&c'],
    takes: [TEXT],
    type: Types.STRING,
    evaluate: urlDecode,
  }),
];
