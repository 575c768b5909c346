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
