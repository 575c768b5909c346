/** Logins and TLS, from the properties that Java clients use. */
import { readFile } from 'node:fs/promises';
import { resolve } from 'node:path';
import type { ConnectionOptions } from 'node:tls';
import { codeOf, FatalError, messageOf, UsageError } from '../../../core/errors.ts';
import type { KafkaProperties } from './properties.ts';

export interface SaslLogin {
  readonly mechanism: string;
  readonly username: string;
  readonly password: string;
}

type Store = 'truststore' | 'keystore';

const MECHANISMS = ['PLAIN', 'SCRAM-SHA-256', 'SCRAM-SHA-512'];
const JAAS_OPTION = /([\w.]+)\s*=\s*(?:"((?:[^"\\]|\\.)*)"|'((?:[^'\\]|\\.)*)'|([^\s;]+))/g;
const JKS_SIGNATURES = ['feedfeed', 'cececece'];

function jksRemedy(store: Store): string {
  const command = `keytool -importkeystore -srckeystore ${store}.jks -destkeystore ${store}.p12 -deststoretype PKCS12`;
  return `Convert it with \`${command}\`, and set 'properties.ssl.${store}.type' = 'PKCS12'.`;
}

export function saslLogin(properties: KafkaProperties): SaslLogin | undefined {
  if (!properties['properties.security.protocol'].startsWith('SASL')) return undefined;
  const mechanism = properties['properties.sasl.mechanism']?.toUpperCase() ?? 'GSSAPI';
  if (!MECHANISMS.includes(mechanism)) {
    const name =
      mechanism === 'GSSAPI' ? "Kerberos (GSSAPI, Kafka's default SASL mechanism)" : `The SASL mechanism ${mechanism}`;
    const remedy = `Set 'properties.sasl.mechanism' to one of ${MECHANISMS.join(', ')}, or log in with a TLS client certificate.`;
    throw new UsageError(`${name} is not supported.`, { remedy });
  }
  const entries = (properties['properties.sasl.jaas.config'] ?? '').matchAll(JAAS_OPTION);
  const values = new Map(
    Array.from(entries, ([, key, double, single, bare]) => [key, (double ?? single ?? bare).replace(/\\(.)/g, '$1')]),
  );
  const [username, password] = [values.get('username'), values.get('password')];
  if (username !== undefined && password !== undefined) return { mechanism, username, password };
  const remedy =
    'Write it as: org.apache.kafka.common.security.plain.PlainLoginModule required username="..." password="...";';
  throw new UsageError("'properties.sasl.jaas.config' gives no user name and password.", { remedy });
}

/** Refuses what can be seen to be wrong with no file read. */
export function checkSecurity(properties: KafkaProperties): void {
  saslLogin(properties);
  for (const store of ['truststore', 'keystore'] as const) {
    if (properties[`properties.ssl.${store}.type`] !== 'JKS') continue;
    throw new UsageError(`A ${store} of the type JKS is not supported.`, { remedy: jksRemedy(store) });
  }
}

async function readStore(properties: KafkaProperties, store: Store, cwd: string): Promise<Buffer | undefined> {
  const location = properties[`properties.ssl.${store}.location`];
  if (location === undefined) return undefined;
  const path = resolve(cwd, location);
  const bytes = await readFile(path).catch((error: unknown) => {
    throw new FatalError(`Cannot read the ${store} ${path}: ${codeOf(error)}.`, {
      remedy: `Check 'properties.ssl.${store}.location'.`,
    });
  });
  if (!JKS_SIGNATURES.includes(bytes.toString('hex', 0, 4))) return bytes;
  throw new FatalError(`The ${store} ${path} is JKS, which is not supported.`, { remedy: jksRemedy(store) });
}

const isPem = (bytes: Buffer): boolean => bytes.includes('-----BEGIN ');

/** Java takes PEM whose line ends have become spaces; OpenSSL does not. */
function withLineEnds(pem: string | undefined): string | undefined {
  return pem?.replace(/\s*(-----[A-Z\d ]+-----)\s*|\s+/g, (_, marker?: string) => (marker ? `\n${marker}\n` : '\n'));
}

/** Node opens a PKCS12 file only if it holds a key, which a trust store does not. */
async function certificatesIn(store: Buffer, password: string): Promise<string[]> {
  const { asn1, pkcs12, pki } = (await import('node-forge')).default;
  const { safeContents } = pkcs12.pkcs12FromAsn1(asn1.fromDer(store.toString('binary')), password);
  const bags = safeContents.flatMap(({ safeBags }) => safeBags).filter(({ type }) => type === pki.oids.certBag);
  const { X509Certificate } = await import('node:crypto');
  return bags.map((bag) => {
    const der = asn1.toDer(bag.cert ? pki.certificateToAsn1(bag.cert) : bag.asn1).getBytes();
    return new X509Certificate(Buffer.from(der, 'binary')).toString();
  });
}

async function opening<T>(store: Store, action: () => T | Promise<T>): Promise<T> {
  try {
    return await action();
  } catch (error) {
    const remedy = `Check 'properties.ssl.${store}.password', and that the file is PEM, or PKCS12 with AES encryption.`;
    throw new FatalError(`Cannot open the ${store}: ${messageOf(error)}.`, { remedy, cause: error });
  }
}

export async function tlsOptions(properties: KafkaProperties, cwd: string): Promise<ConnectionOptions | undefined> {
  if (!properties['properties.security.protocol'].endsWith('SSL')) return undefined;
  const [trusted, own] = [await readStore(properties, 'truststore', cwd), await readStore(properties, 'keystore', cwd)];
  const ca =
    trusted && !isPem(trusted)
      ? await opening('truststore', () =>
          certificatesIn(trusted, properties['properties.ssl.truststore.password'] ?? ''),
        )
      : (trusted ?? withLineEnds(properties['properties.ssl.truststore.certificates']));
  const identity =
    own && !isPem(own)
      ? { pfx: own, passphrase: properties['properties.ssl.keystore.password'] }
      : {
          key: own ?? withLineEnds(properties['properties.ssl.keystore.key']),
          cert: own ?? withLineEnds(properties['properties.ssl.keystore.certificate.chain']),
          passphrase: properties['properties.ssl.key.password'],
        };
  const { createSecureContext } = await import('node:tls');
  const secureContext = await opening('keystore', () => createSecureContext({ ca, ...identity }));
  const checksName = properties['properties.ssl.endpoint.identification.algorithm'] !== '';
  return checksName ? { secureContext } : { secureContext, checkServerIdentity: () => undefined };
}
