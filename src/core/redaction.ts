export const MASK = '******';

const SECRET_KEY = /password|passwd|pwd|secret|token|credential|jaas|user-info|user\.info|api[-._]?key|keystore\.key$/i;
const URL_PARAMETER = /([?&;,(]\s*[\w.-]*(?:password|passwd|pwd|secret|token)\d?=)[^&]*/gi;
const URL_LOGIN = /(\/\/[^/:@\s]*:)[^?\s]*@/g;

/** Judges by the key alone, so that a misspelt or unknown option is masked too. */
export function isSecretKey(key: string): boolean {
  return SECRET_KEY.test(key);
}

export function redactUrl(url: string): string {
  return url.replace(URL_PARAMETER, `$1${MASK}`).replace(URL_LOGIN, `$1${MASK}@`);
}

/** The value of an option or a setting as it may be shown. */
export function redactValue(key: string, value: string): string {
  return isSecretKey(key) ? MASK : redactUrl(value);
}
