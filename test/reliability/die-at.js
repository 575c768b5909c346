// Preloaded into a job: kills it with SIGKILL the nth time that it reaches a moment, as DIE_AT=moment:n says.
import { subscribe } from 'node:diagnostics_channel';

const [moment, times] = process.env.DIE_AT.split(':');
let reached = 0;

subscribe('flinkts:moment', (name) => {
  if (name === moment && ++reached === Number(times)) process.kill(process.pid, 'SIGKILL');
});
