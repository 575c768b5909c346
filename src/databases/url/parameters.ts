/** The parameters of Connector/J, MariaDB's driver, PostgreSQL's and GaussDB's. Their names are matched in any case. */
import { UsageError } from '../../core/errors.ts';
import { option } from '../../core/option-spec.ts';
import { nearest } from '../../core/spelling.ts';
import { findTimeZone, type TimeZone } from '../../types/time-zone.ts';
import type { Dialect } from '../dialect.ts';
import type { Endpoint } from '../network/endpoint.ts';
import type { TlsMode, TlsSettings } from '../network/tls.ts';

export interface UrlSettings {
  readonly endpoint: Partial<Omit<Endpoint, 'host' | 'port' | 'database'>>;
  /** Where to look for a table whose name has no schema. Empty leaves it to the server. */
  readonly schemas: readonly string[];
  /** The zone of the wall-clock times in the database. */
  readonly timeZone?: TimeZone;
  /** Which of several hosts will do. Without it, one that takes writes is preferred. */
  readonly role?: 'primary' | 'standby' | 'any' | 'prefer-standby';
  /** The parameters that have no effect, for the log. */
  readonly unused: readonly string[];
}

const TLS_MODES: Readonly<Record<string, TlsMode>> = {
  ...{ disable: 'disable', disabled: 'disable', allow: 'prefer', prefer: 'prefer', preferred: 'prefer' },
  ...{ require: 'require', required: 'require', trust: 'require', 'verify-ca': 'verify-ca', verify_ca: 'verify-ca' },
  ...{ 'verify-full': 'verify-full', verify_identity: 'verify-full' },
};

const ROLES: Readonly<Record<string, UrlSettings['role']>> = {
  ...{ any: 'any', primary: 'primary', master: 'primary', preferPrimary: undefined, secondary: 'standby' },
  ...{ slave: 'standby', preferSecondary: 'prefer-standby', preferSlave: 'prefer-standby' },
};

/** What these ask for is always so: text travels as UTF-8, batches are rewritten, and connections are reopened. */
const ALWAYS_MET = [
  ...['characterEncoding', 'useUnicode', 'charset', 'rewriteBatchedStatements', 'reWriteBatchedInserts'],
  ...['autoReconnect', 'tcpKeepAlive', 'useCursorFetch', 'stringtype'],
];

/** Hands out each parameter once, and remembers those that nobody asked for. */
class Parameters {
  readonly #pairs: Map<string, readonly [name: string, value: string]>;
  readonly #known: string[] = [];

  constructor(pairs: readonly (readonly [string, string])[]) {
    this.#pairs = new Map(pairs.map((pair) => [pair[0].toLowerCase(), pair]));
  }

  text(...names: string[]): string | undefined {
    const values = names.map((name) => this.#pairs.get(name.toLowerCase())?.[1]);
    for (const name of names) this.#pairs.delete(name.toLowerCase());
    this.#known.push(...names);
    return values.find((value) => value !== undefined);
  }

  parsed<T>(spec: { expects: string; parse(text: string): T | undefined }, ...names: string[]): T | undefined {
    const text = this.text(...names);
    const value = text === undefined ? undefined : spec.parse(text);
    if (text === undefined || value !== undefined) return value;
    throw new UsageError(`The JDBC URL's parameter ${names[0]} has a value that is not valid.`, {
      remedy: `Give it ${spec.expects}.`,
    });
  }

  choice<T>(choices: Readonly<Record<string, T>>, name: string): T | undefined {
    const key = this.parsed(option.choice(Object.keys(choices), { description: name }), name);
    return key === undefined ? undefined : choices[key];
  }

  flag(name: string): boolean | undefined {
    return this.choice({ true: true, false: false, yes: true, no: false, 1: true, 0: false, '': true }, name);
  }

  /** A name that is not a plain word may be the rest of a password that holds an `&`, so it is not shown. */
  unused(): string[] {
    return [...this.#pairs.values()].map(([name, value]) => {
      const meant = nearest(name, this.#known);
      if (meant) return `${name} (did you mean ${meant}?)`;
      return /^[a-z]{4,}$/i.test(name) && value !== '' ? name : 'one that is malformed';
    });
  }
}

function readTls(parameters: Parameters, isMysql: boolean): TlsSettings {
  const file = (...names: string[]): string | undefined => parameters.text(...names)?.replace(/^file:(?:\/\/)?/, '');
  const [isOn, isRequired, verifies] = [isMysql ? 'useSSL' : 'ssl', 'requireSSL', 'verifyServerCertificate'].map(
    (name) => parameters.flag(name),
  );
  const trustsAll = /NonValidatingFactory$/.test(parameters.text('sslfactory') ?? '');
  let implied: TlsMode = isRequired ? 'require' : 'prefer';
  if (isOn === false) implied = 'disable';
  else if (verifies) implied = 'verify-ca';
  else if (isOn && !isMysql) implied = trustsAll ? 'require' : 'verify-full';
  const caFile = file('sslrootcert', 'sslCa', 'serverSslCert', 'trustCertificateKeyStoreUrl');
  return {
    mode: parameters.choice(TLS_MODES, 'sslMode') ?? implied,
    // libpq's word for the authorities that the machine trusts.
    caFile: caFile === 'system' ? undefined : caFile,
    certificateFile: file('sslcert', 'clientCertificateKeyStoreUrl'),
    keyFile: file('sslkey'),
    keyPassword: parameters.text('sslpassword'),
  };
}

function readTimeZone(parameters: Parameters): TimeZone | undefined {
  // An unescaped `+` may have become a space on the way. LOCAL and SERVER name no zone.
  const parse = (text: string): TimeZone | null | undefined =>
    /^(?:LOCAL|SERVER)$/i.test(text) ? null : findTimeZone(text.replace(' ', '+'));
  const spec = { expects: 'a zone such as Asia/Shanghai, UTC or GMT%2B8', parse };
  return parameters.parsed(spec, 'serverTimezone', 'connectionTimeZone') ?? undefined;
}

export function readParameters(pairs: readonly (readonly [string, string])[], dialect: Dialect): UrlSettings {
  const parameters = new Parameters(pairs);
  const isMysql = dialect.name === 'MySQL';
  const timeout = (...names: string[]): number | undefined => {
    // 0 asks for no limit, but every wait has one. MySQL's drivers count milliseconds, and the others seconds.
    const value = parameters.parsed(option.integer({ description: names[0], min: 0, max: 2_000_000_000 }), ...names);
    return value ? Math.min(value * (isMysql ? 1 : 1000), 2_000_000_000) : undefined;
  };
  const searchPath = isMysql ? undefined : parameters.text('currentSchema', 'searchpath');
  const startup = isMysql
    ? {}
    : {
        search_path: searchPath,
        application_name: parameters.text('ApplicationName'),
        options: parameters.text('options'),
      };
  const endpoint = {
    user: parameters.text('user', 'username'),
    password: parameters.text('password'),
    tls: readTls(parameters, isMysql),
    connectTimeoutMs: timeout('connectTimeout', 'loginTimeout'),
    answerTimeoutMs: timeout('socketTimeout'),
    startupParameters: Object.fromEntries(
      Object.entries(startup).flatMap(([name, value]) => (value ? [[name, value]] : [])),
    ),
    sessionVariables: isMysql ? parameters.text('sessionVariables') : undefined,
    refusesPublicKey: isMysql && parameters.flag('allowPublicKeyRetrieval') === false,
    refusesLoads: isMysql && parameters.flag('allowLoadLocalInfile') === false,
  };
  const schemas = (searchPath ?? '').split(',').map((schema) => schema.trim().replace(/^"(.*)"$/, '$1'));
  const [timeZone, role] = [readTimeZone(parameters), parameters.choice(ROLES, 'targetServerType')];
  parameters.text(...ALWAYS_MET);
  return { endpoint, schemas: schemas.filter(Boolean), timeZone, role, unused: parameters.unused() };
}
