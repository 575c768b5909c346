/** Cuts a file up by its tokens alone, since the cluster may know statements that our parser refuses. */
import { type Span, type SqlText, UsageError } from '../../core/errors.ts';
import type { Host } from '../../core/host.ts';
import { isSecretKey, redactUrl } from '../../core/redaction.ts';
import { fillVariables } from '../../planner/variables.ts';
import { scan, type Token } from '../../sql/lexer.ts';

export interface RemoteStatement {
  /** As Flink is to get it, with `${NAME}` filled in. */
  readonly text: string;
  readonly span: Span;
  /** Option values that must not show if Flink's error quotes them. */
  readonly secrets: readonly string[];
}

interface Assignment {
  readonly key: Token;
  readonly value: Token;
}

function tokenGroups({ text }: SqlText): Token[][] {
  const groups: Token[][] = [[]];
  for (let token = scan(text, 0); token.kind !== 'end'; token = scan(text, token.end)) {
    const group = groups[groups.length - 1];
    const isSet = group.slice(0, 4).some(({ key }, at) => key === 'STATEMENT' && group[at + 1]?.key === 'SET');
    if (token.key === ';' && (!isSet || (group.at(-1)?.key === 'END' && group.at(-2)?.key === ';'))) groups.push([]);
    else group.push(token);
  }
  return groups.filter((group) => group.length > 0);
}

function assignmentsIn(tokens: readonly Token[]): Assignment[] {
  return tokens.flatMap((key, at) =>
    key.kind === 'string' && tokens[at + 1]?.key === '=' && tokens[at + 2]?.kind === 'string'
      ? { key, value: tokens[at + 2] }
      : [],
  );
}

/** The token at which a statement asks for something that Flink lacks, and what that is. */
function onlyOurs(tokens: readonly Token[]): readonly [Token, string] | undefined {
  const assignments = assignmentsIn(tokens);
  const isJdbc = assignments.some(({ key, value }) => key.text === 'connector' && value.text === 'jdbc');
  const setting = tokens[0].key === 'SET' && /^flinkts(\.|$)/.test(tokens[1]?.text ?? '') ? tokens[1] : undefined;
  const language = tokens.find((token, at) => token.key === 'JAVASCRIPT' && tokens[at - 1]?.key === 'LANGUAGE');
  const option = assignments.find(
    ({ key }) => key.text === 'sink.statement' || (isJdbc && key.text === 'sink.delivery-guarantee'),
  );
  if (setting) return [setting, `The setting '${setting.text}'`];
  if (language) return [language, 'A JavaScript function'];
  return option && [option.key, `The jdbc option '${option.key.text}'`];
}

function secretsOf(key: string, value: string): string[] {
  if (isSecretKey(key)) return [value, ...(/password\s*=\s*"([^"]*)"/.exec(value)?.slice(1) ?? [])];
  return redactUrl(value) === value ? [] : [value];
}

function translate(source: SqlText, tokens: readonly Token[], env: Host['env']): RemoteStatement {
  const spanOf = (first: Token, last = first): Span => ({ source, start: first.start, end: last.end });
  const span = spanOf(tokens[0], tokens[tokens.length - 1]);
  const [ours, what] = onlyOurs(tokens) ?? [];
  if (ours) {
    const remedy = "Take it out, or run the file here with 'flinkts sql -f'.";
    throw new UsageError(`${what} works only in flinkts, so Flink cannot run this file.`, {
      remedy,
      span: spanOf(ours),
    });
  }
  const secrets: string[] = [];
  let [text, at] = ['', span.start];
  for (const { key, value } of assignmentsIn(tokens)) {
    const filled = fillVariables(value.text, env, spanOf(value));
    secrets.push(...secretsOf(key.text, filled));
    text += `${source.text.slice(at, value.start)}'${filled.replaceAll("'", "''")}'`;
    at = value.end;
  }
  text += source.text.slice(at, span.end);
  if (tokens[0].key === 'SET' && tokens[1]?.kind !== 'string') text = fillVariables(text, env, span);
  // The gateway knows only the other spelling of a statement set.
  if (tokens[0].key === 'BEGIN') text = `EXECUTE STATEMENT SET BEGIN${text.slice(tokens[3].end - span.start)}`;
  return { text, span, secrets: secrets.filter(Boolean) };
}

/** Refuses, before anything is sent, what only flinkts can run. */
export function remoteStatements(source: SqlText, env: Host['env']): RemoteStatement[] {
  return tokenGroups(source).map((tokens) => translate(source, tokens, env));
}
