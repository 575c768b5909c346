import { createHash, createHmac, pbkdf2Sync } from 'node:crypto';
import { FatalError } from '../../core/errors.ts';

const SHA256 = 10;
const MD5_OVER_SHA256 = 11;
const SM3 = 13;

/** An `R` message is its type, length and code; a challenge goes on with a method, a salt and a token. */
const BODY = 9;
const SALT = BODY + 4;
const TOKEN = SALT + 64;
const TAIL = TOKEN + 8;
const MD5_OVER_SHA256_SIZE = BODY + 64 + 4;

/** The server's own upper limit; more would only let a false server keep us busy. */
const MAX_ITERATIONS = 134_217_728;
const USUAL_ITERATIONS = [10_000, 2048];

/** PostgreSQL uses codes 10 and 11 for SASL, whose bodies start with a mechanism's name and with `r=`. */
export function isGaussdbChallenge(message: Buffer): boolean {
  if (message.length <= BODY) return false;
  const code = message.readInt32BE(5);
  if (code === MD5_OVER_SHA256) return message.length === MD5_OVER_SHA256_SIZE && message[BODY + 1] !== 0x3d;
  return (code === SHA256 || code === SM3) && message[BODY] === 0;
}

/** The proof that answers a sha256 or sm3 challenge, in hexadecimal. */
export function answerChallenge(message: Buffer, password: string): string {
  const code = message.readInt32BE(5);
  if (code === MD5_OVER_SHA256) {
    // The server refuses every answer to this one, and each refusal counts towards locking the account.
    throw new FatalError('The server asks for an md5 login, but stores the password of this user as sha256.', {
      remedy: "Change the user's rule in pg_hba.conf (gs_hba.conf) from md5 to sha256.",
    });
  }
  if (message.length < TAIL) throw malformed();
  const salt = Buffer.from(message.toString('latin1', SALT, TOKEN), 'hex');
  const token = Buffer.from(message.toString('latin1', TOKEN, TAIL), 'hex');
  const clientKey = hmac(saltedPassword(password, salt, token, message.subarray(TAIL)), 'Client Key');
  const storedKey = createHash(code === SM3 ? 'sm3' : 'sha256')
    .update(clientKey)
    .digest();
  return Buffer.from(hmac(storedKey, token).map((byte, i) => byte ^ clientKey[i])).toString('hex');
}

/** Protocol 3.51 is told the iteration count. 3.0 gets the server's signature instead, against which we try it out. */
function saltedPassword(password: string, salt: Buffer, token: Buffer, tail: Buffer): Buffer {
  const derive = (iterations: number): Buffer => pbkdf2Sync(password, salt, iterations, 32, 'sha1');
  if (tail.length === 4) {
    const iterations = tail.readInt32BE(0);
    if (iterations < 1 || iterations > MAX_ITERATIONS) throw malformed();
    return derive(iterations);
  }
  const keys = USUAL_ITERATIONS.map(derive);
  // The misspelling is the server's.
  const signs = (key: Buffer): boolean => hmac(hmac(key, 'Sever Key'), token).toString('hex') === tail.toString();
  return keys.find(signs) ?? keys[0];
}

function hmac(key: Buffer, data: string | Buffer): Buffer {
  return createHmac('sha256', key).update(data).digest();
}

function malformed(): FatalError {
  return new FatalError('The server sent a login challenge that is not well formed.', {
    remedy: 'Check that the host and port are those of a GaussDB or openGauss server.',
  });
}
