/** Stores a sample of the current state format in data/. */
import { mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { gzipSync } from 'node:zlib';
import { execa } from 'execa';
import { STATE_FORMAT_VERSION } from '../../src/state/state-store.ts';

const sample = fileURLToPath(new URL(`data/v${STATE_FORMAT_VERSION}`, import.meta.url));
const stateDir = mkdtempSync(join(tmpdir(), 'flinkts-sample-'));
const { stdout } = await execa({ env: { RATE: '40' }, inputFile: join(sample, '../job.sql') })(
  fileURLToPath(new URL('../../bin/flinkts.js', import.meta.url)),
  ['sql', '-f', '-', '--state-dir', stateDir, '--timeout', '3500ms', '--log-level', 'silent'],
);
const [folder] = readdirSync(stateDir);
mkdirSync(join(sample, folder), { recursive: true });
writeFileSync(join(sample, 'printed.txt'), `${stdout}\n`);
writeFileSync(join(sample, folder, 'job.json'), readFileSync(join(stateDir, folder, 'job.json')));
writeFileSync(join(sample, folder, 'state.mdb.gz'), gzipSync(readFileSync(join(stateDir, folder, 'state.mdb'))));
rmSync(stateDir, { recursive: true });
