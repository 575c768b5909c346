import { readFileSync } from 'node:fs';
import type { ConnectionOptions } from 'node:tls';
import { FatalError, messageOf } from '../../core/errors.ts';

export const TLS_MODES = ['disable', 'prefer', 'require', 'verify-ca', 'verify-full'] as const;
export type TlsMode = (typeof TLS_MODES)[number];

/** The files are in PEM form. */
export interface TlsSettings {
  readonly mode: TlsMode;
  readonly caFile?: string;
  readonly certificateFile?: string;
  readonly keyFile?: string;
  readonly keyPassword?: string;
}

function readPem(path: string | undefined): string | undefined {
  if (path === undefined) return undefined;
  let text: string;
  try {
    text = readFileSync(path, 'latin1');
  } catch (cause) {
    const remedy = 'Check the path and its permissions.';
    throw new FatalError(`Cannot read the TLS file ${path}: ${messageOf(cause)}`, { remedy, cause });
  }
  if (text.includes('-----BEGIN ')) return text;
  throw new FatalError(`The TLS file ${path} is not in PEM form.`, {
    remedy: "Java key stores and DER files cannot be read. Export it with 'keytool -exportcert -rfc' or with openssl.",
  });
}

/** Undefined where TLS is off. */
export function tlsOptions(settings: TlsSettings = { mode: 'prefer' }): ConnectionOptions | undefined {
  const { mode } = settings;
  if (mode === 'disable') return undefined;
  return {
    ca: readPem(settings.caFile),
    cert: readPem(settings.certificateFile),
    key: readPem(settings.keyFile),
    passphrase: settings.keyPassword,
    // As in libpq, whoever demands TLS and names an authority wants the certificate checked against it.
    rejectUnauthorized: mode.startsWith('verify') || (mode === 'require' && settings.caFile !== undefined),
    ...(mode === 'verify-full' ? {} : { checkServerIdentity: () => undefined }),
  };
}

export function allowsPlainText(settings: TlsSettings | undefined): boolean {
  return settings === undefined || settings.mode === 'prefer' || settings.mode === 'disable';
}
