import type { seeded } from '../../support/random.ts';

const TELLING_BYTES = Buffer.from('\0\x01\x7f\x80\xff"\'\\[]{},: NOKtnu', 'latin1');

/** A copy with a few bytes after the first `kept` changed, dropped, doubled or cut off. */
export function mutate(original: Buffer, kept: number, random: ReturnType<typeof seeded>) {
  let bytes = Buffer.from(original);
  for (let edits = 1 + random.below(3); edits > 0 && bytes.length > kept; edits--) {
    const at = kept + random.below(bytes.length - kept);
    const kind = random.below(5);
    if (kind === 0) bytes[at] = random.below(256);
    else if (kind === 1) bytes[at] = TELLING_BYTES[random.below(TELLING_BYTES.length)];
    else if (kind === 2) bytes = bytes.subarray(0, at);
    else
      bytes = Buffer.concat([bytes.subarray(0, at + (kind === 3 ? 0 : 1 + random.below(9))), bytes.subarray(at + 1)]);
  }
  return bytes;
}
