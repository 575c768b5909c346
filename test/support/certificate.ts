import { execFileSync } from 'node:child_process';
import { chmodSync, existsSync } from 'node:fs';
import { join } from 'node:path';

/** A certificate for 127.0.0.1 that is its own authority. */
export function certificate(dir: string, name: string) {
  const [cert, key] = [join(dir, `${name}.crt`), join(dir, `${name}.key`)];
  const subject = ['-subj', '/CN=database', '-addext', 'subjectAltName=IP:127.0.0.1', '-days', '3650'];
  if (!existsSync(cert))
    execFileSync(
      'openssl',
      ['req', '-x509', '-newkey', 'rsa:2048', '-nodes', ...subject, '-out', cert, '-keyout', key],
      { stdio: 'ignore' },
    );
  // As root the server runs as postgres, which takes a key of root's only if just its group can read it.
  if (process.getuid() === 0 && dir.includes('postgres-')) execFileSync('chgrp', ['postgres', key]);
  chmodSync(key, process.getuid() === 0 ? 0o640 : 0o600);
  return { cert, key };
}
