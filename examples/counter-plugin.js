// A connector and a function in one plugin:
//   flinkts sql --plugin ./examples/counter-plugin.js -f examples/counter.sql
import { ChangeBatch, defineConnector, notNull, option, Types, UsageError } from 'flinkts';

const ROWS_PER_BATCH = 1000;

const counter = defineConnector({
  name: 'counter',
  description: 'Counts from 1.',
  options: {
    to: option.integer({ description: 'The last number.', default: '10', min: 0, max: 2 ** 31 - 1 }),
  },
  source({ name, columns, options }) {
    if (columns.length !== 1 || columns[0].type.kind !== 'INT') {
      throw new UsageError(`Table ${name} cannot be a counter.`, { remedy: 'Give it one INT column.' });
    }
    return {
      changelog: 'append',
      bounded: true,
      open: async ({ position }) => ({
        // The position is the last number given, so a resumed job goes on with the next.
        async *read() {
          for (let last = Number(position ?? 0); last < options.to; ) {
            const length = Math.min(ROWS_PER_BATCH, options.to - last);
            const rows = Array.from({ length }, (_, index) => [last + index + 1]);
            last += length;
            yield { batches: [ChangeBatch.inserting(rows)], position: last };
          }
        },
        async close() {},
      }),
    };
  },
});

/** @type {import('flinkts').ScalarFunction} */
const fizz = {
  kind: 'scalar',
  name: 'FIZZ',
  syntax: 'FIZZ(n)',
  description: 'Gives fizz for a multiple of three, and else the number.',
  bind: ([n]) => ({
    argumentTypes: [Types.INT],
    type: n.type.nullable ? Types.STRING : notNull(Types.STRING),
    evaluate: (value) => (Number(value) % 3 === 0 ? 'fizz' : String(value)),
  }),
};

export default [counter, fizz];
