import type { Name } from '../../ast/names.ts';
import type { Jar, Module, Reset, SetStatement, StopJob, Use } from '../../ast/statement.ts';
import type { Grammar } from '../grammar.ts';
import { withOptions } from '../options.ts';
import { lowerCase } from './create.ts';

const BARE_KEY = /[\w.#-]+/y;
/** Up to the semicolon, the end of the line or a comment. */
const BARE_VALUE = /(?:[^;\s]|[ \t](?![ \t]*(?:--|[;\r\n]|$)))+/y;

/** A string, or the unquoted text that Flink 1.x took. */
function quotedOrBare(g: Grammar, bare: RegExp, what: string): Name {
  const { kind, start } = g.token;
  bare.lastIndex = start;
  const text = kind === 'string' || /['"‘’“”]/.test(g.source.text[start]) ? undefined : bare.exec(g.source.text)?.[0];
  return text === undefined || text.includes('；') ? g.string(what) : g.takeRaw(start, start + text.length);
}

function atEnd(g: Grammar): boolean {
  return g.token.kind === 'end' || g.at(';');
}

export function set(g: Grammar): SetStatement {
  const start = g.next();
  if (atEnd(g)) return { kind: 'set', span: g.spanFrom(start) };
  const key = quotedOrBare(g, BARE_KEY, "a setting, as in SET 'key' = 'value'");
  g.expect('=');
  const value = quotedOrBare(g, BARE_VALUE, 'a value in single quotes');
  const option = {
    key: key.text,
    value: value.text,
    keySpan: key.span,
    valueSpan: value.span,
    span: g.spanFrom(key.span),
  };
  return { kind: 'set', option, span: g.spanFrom(start) };
}

export function reset(g: Grammar): Reset {
  const start = g.next();
  return { kind: 'reset', key: atEnd(g) ? undefined : quotedOrBare(g, BARE_KEY, 'a setting'), span: g.spanFrom(start) };
}

export function use(g: Grammar): Use | Module {
  const start = g.next();
  if (g.accept('MODULES'))
    return { kind: 'module', action: 'use', names: g.list(() => g.name()), span: g.spanFrom(start) };
  return { kind: 'use', object: g.accept('CATALOG') ? 'catalog' : 'database', path: g.path(), span: g.spanFrom(start) };
}

export function jar(g: Grammar): Jar {
  const start = g.next();
  g.expect('JAR');
  const path = quotedOrBare(g, BARE_VALUE, 'a path in single quotes').text;
  return { kind: 'jar', action: start.key === 'ADD' ? 'add' : 'remove', path, span: g.spanFrom(start) };
}

export function loadModule(g: Grammar): Module {
  const start = g.token;
  const action = lowerCase(g.expectOneOf('LOAD', 'UNLOAD'));
  g.expect('MODULE');
  const names = [g.name()];
  withOptions(g);
  return { kind: 'module', action, names, span: g.spanFrom(start) };
}

export function stopJob(g: Grammar): StopJob {
  const start = g.next();
  g.expect('JOB');
  const job = g.string("the job's id in single quotes").text;
  return {
    kind: 'stop-job',
    job,
    savepoint: g.accept('WITH', 'SAVEPOINT'),
    drain: g.accept('WITH', 'DRAIN'),
    span: g.spanFrom(start),
  };
}
