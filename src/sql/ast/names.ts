import type { Span } from '../../core/errors.ts';

/** Nodes are immutable, and each knows the stretch of SQL that it was read from. */
export interface Node {
  readonly span: Span;
}

/** An identifier without its backticks. Case is kept. */
export interface Name extends Node {
  readonly text: string;
}

/** `name`, `database.name` or `catalog.database.name`. */
export interface Path extends Node {
  readonly parts: readonly string[];
}

/** `'key' = 'value'`, in a WITH clause or a hint. */
export interface OptionNode extends Node {
  readonly key: string;
  readonly value: string;
  readonly keySpan: Span;
  readonly valueSpan: Span;
}

/** `OPTIONS('k' = 'v')` has `options`, and `BROADCAST(t)` has `words`. The name is in upper case. */
export interface Hint extends Node {
  readonly name: string;
  readonly options: readonly OptionNode[];
  readonly words: readonly string[];
}

/** The SQL of a node, as the user wrote it. */
export function sourceText({ span }: Node): string {
  return span.source.text.slice(span.start, span.end);
}
