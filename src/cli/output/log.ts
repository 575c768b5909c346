import { pino } from 'pino';
import type { LogFields, Logger, LogMethod } from '../../core/logger.ts';
import { printable, type StreamName, type Terminal } from './terminal.ts';

export interface LogOptions {
  readonly logFormat: 'text' | 'json';
  readonly logLevel: 'debug' | 'info' | 'warn' | 'error' | 'silent';
}

interface LogLine extends LogFields {
  readonly level: keyof Logger;
  readonly time: string;
  readonly msg: string;
  readonly remedy?: string;
  readonly excerpt?: string;
  readonly stack?: string;
}

const COLOURS: Readonly<Record<keyof Logger, number>> = { debug: 90, info: 32, warn: 33, error: 31 };

function localTime(time: string): string {
  const date = new Date(time);
  return new Date(date.getTime() - date.getTimezoneOffset() * 60_000).toISOString().slice(0, 23).replace('T', ' ');
}

function textLine(line: LogLine, hasColour: boolean): string {
  const paint = (code: number, text: string): string => (hasColour ? `\x1b[${code}m${text}\x1b[0m` : text);
  const place = line.excerpt === undefined ? '' : `${line.file}:${line.line}:${line.column}: `;
  const head = `${paint(90, localTime(line.time))} ${paint(COLOURS[line.level], line.level.toUpperCase().padEnd(5))}`;
  const details = [
    ...(line.excerpt?.split('\n').map((text) => `  | ${text}`) ?? []),
    ...(line.remedy?.split('\n').map((text) => `  ${printable(text)}`) ?? []),
    ...(line.stack?.split('\n') ?? []),
  ];
  return `${[`${head} ${printable(place + line.msg)}`, ...details].join('\n')}\n`;
}

export function createLogger({ logFormat, logLevel }: LogOptions, terminal: Terminal, stream: StreamName): Logger {
  const write = (json: string): void =>
    terminal.write(logFormat === 'json' ? json : textLine(JSON.parse(json), terminal.hasColour(stream)), stream);
  const logger = pino(
    {
      level: logLevel,
      base: null,
      timestamp: pino.stdTimeFunctions.isoTime,
      formatters: { level: (level) => ({ level }) },
    },
    { write },
  );
  const at =
    (level: keyof Logger): LogMethod =>
    (event, message, fields) =>
      logger[level]({ event, ...fields }, message);
  return { debug: at('debug'), info: at('info'), warn: at('warn'), error: at('error') };
}
