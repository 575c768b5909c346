import { cpSync, existsSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { execa } from 'execa';

export const ROOT = fileURLToPath(new URL('../..', import.meta.url));

/** Copies what a clone would hold if everything were committed now. */
export async function copyCheckout(folder: string) {
  const { stdout } = await execa('git', ['ls-files', '-z', '--cached', '--others', '--exclude-standard'], {
    cwd: ROOT,
  });
  for (const file of stdout.split('\0')) {
    if (file && existsSync(join(ROOT, file))) cpSync(join(ROOT, file), join(folder, file));
  }
}

/** For npm: no compiler, nothing inherited from the `npm test` that runs this, and no needless requests. */
export const NPM_ENV = {
  ...Object.fromEntries(
    Object.keys(process.env).flatMap((key) => (/^npm_(?!config_)/.test(key) ? [[key, undefined]] : [])),
  ),
  npm_config_local_prefix: undefined,
  CC: 'false',
  CXX: 'false',
  npm_config_audit: 'false',
  npm_config_fund: 'false',
  npm_config_prefer_offline: 'true',
};
