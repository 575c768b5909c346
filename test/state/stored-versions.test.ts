import { cpSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { gunzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { STATE_FORMAT_VERSION } from '../../src/state/state-store.ts';
import { job } from '../support/cli.ts';

const DATA = fileURLToPath(new URL('data', import.meta.url));
const VERSIONS = Array.from({ length: STATE_FORMAT_VERSION }, (_, i) => i + 1);

const sampleJob = () => job({ file: join(DATA, 'job.sql') }, { env: { RATE: '1000000' } });

function tableOf(changes: string[]) {
  const copies = new Map<string, number>();
  for (const change of changes)
    copies.set(change.slice(2), (copies.get(change.slice(2)) ?? 0) + Number(`${change[0]}1`));
  return [...copies].filter(([, count]) => count !== 0).sort();
}

test.each(VERSIONS)(
  'state of format version %i resumes, and ends with the rows of an unbroken run',
  async (version) => {
    const resumed = sampleJob();
    cpSync(join(DATA, `v${version}`), resumed.stateDir, { recursive: true });
    const folder = join(
      resumed.stateDir,
      readdirSync(resumed.stateDir).find((name) => name.startsWith('sample')) ?? '',
    );
    writeFileSync(join(folder, 'state.mdb'), gunzipSync(readFileSync(join(folder, 'state.mdb.gz'))));
    const before = readFileSync(join(resumed.stateDir, 'printed.txt'), 'utf8').trim().split('\n');

    const [after, unbroken] = await Promise.all([resumed.run(), sampleJob().run()]);
    expect(after.events('started'), after.output).toMatchObject([{ resumed: true }]);
    expect([after.code, before.length > 500, after.rows.length > 500]).toEqual([0, true, true]);
    expect(tableOf([...before, ...after.rows])).toEqual(tableOf(unbroken.rows));
  },
);
