import { UsageError } from '../../core/errors.ts';
import { didYouMean } from '../../core/spelling.ts';
import type { Dialect } from '../dialect.ts';
import { gaussdb } from '../gaussdb/dialect.ts';
import { mysql } from '../mysql/dialect.ts';
import type { Address } from '../network/endpoint.ts';
import { postgres } from '../postgres/dialect.ts';
import { readParameters, type UrlSettings } from './parameters.ts';

export interface JdbcUrl extends UrlSettings {
  readonly dialect: Dialect;
  /** To be tried in this order. */
  readonly addresses: readonly Address[];
  /** Empty where the URL names none. */
  readonly database: string;
}

const SCHEMES = new Map<string, readonly [Dialect, number]>([
  ['mysql', [mysql, 3306]],
  ['mariadb', [mysql, 3306]],
  ['postgresql', [postgres, 5432]],
  ['gaussdb', [gaussdb, 8000]],
  ['opengauss', [gaussdb, 5432]],
]);

const SCHEME = /^jdbc:([a-z\d-]{1,30}):(?:(?:loadbalance|replication|sequential|failover|aurora):)?/i;
/** A login, the hosts, the database and the parameters. */
const PARTS = /^\/\/(?:([^/?]*)@)?([^/?@]*)(?:\/([^?]*))?(?:\?(.*))?$/s;
const ADDRESS = /^(?:\[([\da-f:.]+(?:%\w+)?)\]|([\p{L}\p{N}_.-]*))(?::(\d{1,5}))?$/iu;
const FORM = "Write it as 'jdbc:mysql://host:3306/database' or 'jdbc:postgresql://host:5432/database'.";

/** No message repeats a part of the URL but its scheme, since in a malformed one a password could be anywhere. */
function refuse(problem: string, remedy = FORM): never {
  throw new UsageError(`The JDBC URL ${problem}.`, { remedy });
}

/** People paste passwords unescaped, so a `%` that starts no escape stands for itself. */
function withoutEscapes(text: string): string {
  const plain = text.replace(/(?:%[\da-f]{2})+/gi, (run) => Buffer.from(run.replaceAll('%', ''), 'hex').toString());
  if (plain.includes('\0')) refuse('holds a NUL character');
  return plain;
}

function parseAddress(text: string, defaultPort: number): Address {
  const match = ADDRESS.exec(text.trim());
  const port = Number(match?.[3] ?? defaultPort);
  if (!match || port < 1 || port > 65_535) {
    const remedy =
      'Write each as host:port, with an IPv6 address in brackets, and escape / and ? in a password as %2F and %3F.';
    refuse('has a host or a port that is not valid', remedy);
  }
  return { host: match[1] ?? (match[2] || 'localhost'), port };
}

/** `a=1&b` as pairs. XML's `&amp;` comes along when a URL is copied from a configuration file. */
function splitParameters(query: string): [string, string][] {
  return query
    .split(/&(?:amp;)?/)
    .filter((pair) => pair.trim() !== '')
    .map((pair) => {
      const [name, ...value] = pair.split('=');
      return [name.trim(), withoutEscapes(value.join('='))];
    });
}

export function parseJdbcUrl(text: string): JdbcUrl {
  const url = text.trim();
  const scheme = SCHEME.exec(url) ?? refuse("does not start with 'jdbc:' and the kind of database");
  const kind = scheme[1].toLowerCase();
  const supported = `The kinds are ${[...SCHEMES.keys()].join(', ')}.`;
  const [dialect, defaultPort] =
    SCHEMES.get(kind) ??
    refuse(`is for '${kind}', which is not supported`, didYouMean(kind, SCHEMES.keys(), supported));
  const rest = url.slice(scheme[0].length);
  // PostgreSQL's driver reads `jdbc:postgresql:shop` as a database on this machine.
  const isShort = dialect.hasSchemas && /^\w+(?:\?|$)/.test(rest);
  const [, login, hosts, database = '', query = ''] =
    PARTS.exec(isShort ? `///${rest}` : rest) ?? refuse("has no '//' before its host");
  if (/[;&=@/]/.test(database))
    refuse("has parameters or a path in place of the database's name", `${FORM} Parameters follow a '?'.`);
  const [user, ...password] = login?.split(':').map(withoutEscapes) ?? [];
  const pairs = splitParameters(query);
  if (password.length > 0) pairs.unshift(['password', password.join(':')]);
  if (user) pairs.unshift(['user', user]);
  return {
    dialect,
    addresses: hosts.split(',').map((address) => parseAddress(address, defaultPort)),
    database: withoutEscapes(database),
    ...readParameters(pairs, dialect),
  };
}

/** The same URL, for another database of the server. */
export function withDatabase(url: string, database: string): string {
  const name = encodeURIComponent(database);
  return url.trim().replace(/^([^/]*\/\/[^/?]*)(?:\/[^?]*)?/, (_, server: string) => `${server}/${name}`);
}
