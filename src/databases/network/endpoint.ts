import type { TlsSettings } from './tls.ts';

export interface Address {
  readonly host: string;
  readonly port: number;
}

/** A server, and how to log in to it. */
export interface Endpoint extends Address {
  readonly user: string;
  readonly password: string;
  readonly database: string;
  /** Without it, TLS is used where the server offers it, and the certificate is not checked. */
  readonly tls?: TlsSettings;
  /** For PostgreSQL and GaussDB: added to the start-up message, such as `replication`. A pooler refuses most of them. */
  readonly startupParameters?: Readonly<Record<string, string>>;
  /** For MySQL: `name=value` pairs for SET, separated by commas. */
  readonly sessionVariables?: string;
  /** For MySQL: without TLS, fail rather than encrypt the password with a key that the server has just sent. */
  readonly refusesPublicKey?: boolean;
  /** For MySQL: never write by LOAD DATA LOCAL. */
  readonly refusesLoads?: boolean;
  /** How long the server may stay silent during the login. */
  readonly connectTimeoutMs?: number;
  /** How long it may stay silent while we wait for an answer. */
  readonly answerTimeoutMs?: number;
}

export const CONNECT_TIMEOUT_MS = 15_000;
/** Longer than InnoDB's wait for a lock, so that the server's own error comes first. */
export const ANSWER_TIMEOUT_MS = 60_000;

export function addressText({ host, port }: Address): string {
  return host.includes(':') ? `[${host}]:${port}` : `${host}:${port}`;
}
