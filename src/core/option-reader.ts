import { type Span, UsageError } from './errors.ts';
import { type OptionSpec, type OptionSpecs, type OptionValues, option } from './option-spec.ts';
import { isSecretKey, MASK, redactUrl } from './redaction.ts';
import { didYouMean } from './spelling.ts';

/** An option as the user wrote it, with `${NAME}` already filled in. */
export interface WrittenOption {
  readonly value: string;
  readonly span?: Span;
}

export type WrittenOptions = ReadonlyMap<string, WrittenOption>;

const PLACEHOLDER = /<[A-Z][A-Z\d_]*>|^<[a-z][a-z_-]*>$|<project-ref>/;

/** Parses one value by its spec. `key` is the spelling that the user wrote. */
export function parseOption<T>(key: string, spec: OptionSpec<T>, { value, span }: WrittenOption): T {
  const secret = spec.secret || isSecretKey(key);
  const placeholder = PLACEHOLDER.exec(secret ? value : redactUrl(value))?.[0];
  // A real password may hold anything, so it counts only when it is the placeholder and nothing else.
  if (placeholder !== undefined && (!secret || (placeholder === value && /pass|pwd|secret/i.test(value)))) {
    const remedy = 'Put the real value in its place, or write ${NAME} to take it from the environment.';
    throw new UsageError(`Option '${key}' still holds the placeholder ${placeholder}.`, { remedy, span });
  }
  const parsed = spec.parse(value);
  if (parsed !== undefined) return parsed;
  const shown = secret ? MASK : redactUrl(value);
  throw new UsageError(`Option '${key}' cannot be '${shown}'.`, { remedy: `Give it ${spec.expects}.`, span });
}

/** Reads a table's options against one or more sets of specs, and then refuses every key that none of them took. */
export class OptionReader {
  readonly #written: WrittenOptions;
  readonly #owner: string;
  readonly #taken = new Map<string, OptionSpec>();
  readonly #known: string[] = [];
  readonly #missing: string[] = [];

  /** `owner` names the table in errors, as in "table orders (kafka)". */
  constructor(written: WrittenOptions, owner: string) {
    this.#written = written;
    this.#owner = owner;
  }

  read<S extends OptionSpecs>(specs: S, prefix = ''): OptionValues<S> {
    this.#known.push(...Object.keys(specs).map((key) => prefix + key));
    // Single keys go first, so that a family leaves out those that are declared on their own.
    const entries = Object.entries(specs).sort(([a], [b]) => Number(a.endsWith('.')) - Number(b.endsWith('.')));
    const values = entries.map(([key, spec]) => [
      key,
      key.endsWith('.') ? this.#readFamily(prefix + key, spec) : this.#readValue(key, spec, prefix),
    ]);
    if (this.#missing.length > 0) this.#refuseMissing();
    return Object.fromEntries(values) as OptionValues<S>;
  }

  /** Refuses unknown keys. Returns a note for each key that is accepted but has no effect. */
  finish(): string[] {
    for (const [key, { span }] of this.#written) {
      if (this.#taken.has(key)) continue;
      const remedy = didYouMean(key, this.#known, "Remove it; 'flinkts connectors NAME' lists a connector's options.");
      throw new UsageError(`Unknown option '${key}' on ${this.#owner}.`, { remedy, span });
    }
    return [...this.#taken]
      .filter(([, spec]) => spec.role === 'ignored')
      .map(([key, spec]) => `Option '${key}' has no effect here: ${spec.description}`);
  }

  /** The options that decide which rows are read or where they go. It holds no password. */
  identity(): Record<string, string> {
    const decisive = [...this.#taken].filter(([key, spec]) => !spec.adjustable && !spec.secret && !isSecretKey(key));
    return Object.fromEntries(decisive.map(([key]) => [key, redactUrl(this.#written.get(key)?.value ?? '')]).sort());
  }

  #readValue(name: string, spec: OptionSpec, prefix: string): unknown {
    const keys = [name, ...(spec.aliases ?? [])].map((key) => prefix + key).filter((key) => this.#written.has(key));
    for (const key of keys) this.#taken.set(key, spec);
    if (spec.role === 'ignored') return undefined;
    const written = this.#written.get(keys[0]);
    if (written) return parseOption(keys[0], spec, written);
    if (spec.required) this.#missing.push(prefix + name);
    return spec.default === undefined ? undefined : spec.parse(spec.default);
  }

  #readFamily(prefix: string, spec: OptionSpec): Record<string, string> | undefined {
    const members: Record<string, string> = Object.create(null);
    for (const [key, written] of this.#written) {
      if (!key.startsWith(prefix) || this.#taken.has(key)) continue;
      this.#taken.set(key, spec);
      members[key.slice(prefix.length)] = parseOption(key, option.string(spec), written) as string;
    }
    return spec.role === 'ignored' ? undefined : members;
  }

  #refuseMissing(): never {
    // A misspelt key is the likelier cause, and the better place to point at.
    for (const [key, { span }] of this.#written) {
      const remedy = this.#taken.has(key) ? undefined : didYouMean(key, this.#missing);
      if (remedy) throw new UsageError(`Unknown option '${key}' on ${this.#owner}.`, { remedy, span });
    }
    const keys = this.#missing.map((key) => `'${key}'`).join(', ');
    throw new UsageError(`Missing on ${this.#owner}: ${keys}.`, { remedy: "Add each to the table's WITH clause." });
  }
}
