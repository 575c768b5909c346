import { wallClockWriter } from '../../../types/casts/temporal.ts';
import type { ScalarFunction } from '../../../types/function-contract.ts';
import { notNull, type SqlType, Types } from '../../../types/sql-type.ts';
import { toWallClock } from '../../../types/time-zone.ts';
import { scalar } from '../../declare.ts';
import { INT, optional, Strict } from '../../parameters.ts';

function clock(syntax: string, description: string, type: SqlType, alwaysLive = false): ScalarFunction {
  return scalar({
    syntax,
    description,
    example: [`${syntax} IS NULL`, 'false'],
    takes: [optional(INT)],
    bind: (_, environment) => {
      const { timeZone } = environment;
      const now = alwaysLive ? Date.now : (): number => environment.now();
      const write = wallClockWriter(type, timeZone);
      const evaluate = type.kind === 'TIMESTAMP_LTZ' ? () => now() : () => write(toWallClock(now(), timeZone));
      return { type: notNull(type), volatile: true, evaluate };
    },
  });
}

const INSTANT = Types.timestampLtz(3);

export const clockFunctions: readonly ScalarFunction[] = [
  clock('CURRENT_TIMESTAMP', "The present instant; in batch mode, that of the query's start.", INSTANT),
  clock('NOW()', 'The same as CURRENT_TIMESTAMP.', INSTANT),
  clock('CURRENT_ROW_TIMESTAMP()', 'The present instant, read for each row in batch mode too.', INSTANT, true),
  clock('PROCTIME()', 'The processing time: the instant at which the row is handled.', INSTANT, true),
  clock('LOCALTIMESTAMP', 'The present date and time in `table.local-time-zone`.', Types.timestamp(3)),
  clock('CURRENT_DATE', 'The present date in `table.local-time-zone`.', Types.DATE),
  clock('CURRENT_TIME', 'The present time of day in `table.local-time-zone`.', Types.time(0)),
  clock('LOCALTIME', 'The same as CURRENT_TIME.', Types.time(0)),
  scalar({
    syntax: 'CURRENT_DATABASE()',
    description: 'The name of the database in use.',
    example: ['CURRENT_DATABASE()', 'default_database'],
    takes: [],
    bind: (_, { database }) => ({ type: Strict.STRING, evaluate: () => database }),
  }),
];
