import { parseByteSize, parseDuration } from './units.ts';

interface Traits {
  readonly description: string;
  /** The value when the key is absent, written as a user would write it. */
  readonly default?: string;
  readonly required?: boolean;
  /** Older or other spellings of the key. */
  readonly aliases?: readonly string[];
  /** Never shown, and no part of a job's identity. */
  readonly secret?: boolean;
  /** Changing it does not change which rows the job gives, so a job still resumes from its checkpoint. */
  readonly adjustable?: boolean;
}

/** The one declaration of an option, from which parsing, validation, redaction and the reference derive. */
export interface OptionSpec<T = unknown> extends Traits {
  /** What a value looks like, for errors and the reference. */
  readonly expects: string;
  /** `family` takes every key that starts with its own; `ignored` is a Flink key that has no meaning here. */
  readonly role: 'value' | 'family' | 'ignored';
  /** Gives undefined for text that is no such value. */
  readonly parse: (text: string) => T | undefined;
  /** Carries, for the type checker alone, whether the value may be absent. */
  readonly valueType?: [T];
}

export type OptionSpecs = Readonly<Record<string, OptionSpec>>;
export type OptionValues<S extends OptionSpecs> = { readonly [K in keyof S]: NonNullable<S[K]['valueType']>[0] };

type Declared<T, D> = OptionSpec<D extends { default: string } | { required: true } ? T : T | undefined>;

function declare<T, D extends Traits>(
  expects: string,
  parse: (text: string) => T | undefined,
  traits: D,
): Declared<T, D> {
  return { ...traits, expects, parse, role: 'value' } as Declared<T, D>;
}

function parseInteger(text: string, min = Number.MIN_SAFE_INTEGER, max = Number.MAX_SAFE_INTEGER): number | undefined {
  const value = /^\s*[+-]?\d+\s*$/.test(text) ? Number(text) : Number.NaN;
  return value >= min && value <= max ? value : undefined;
}

function describeRange(min?: number, max?: number): string {
  if (min === undefined) return '';
  return max === undefined ? ` of at least ${min}` : ` from ${min} to ${max}`;
}

function pick<C extends string>(choices: readonly C[], text: string): C | undefined {
  return choices.find((choice) => choice.toLowerCase() === text.trim().toLowerCase());
}

/** Builders of option specs. */
export const option = {
  string: <const D extends Traits>(traits: D): Declared<string, D> => declare('text', (text) => text, traits),

  integer: <const D extends Traits & { min?: number; max?: number }>(traits: D): Declared<number, D> =>
    declare(
      `a whole number${describeRange(traits.min, traits.max)}`,
      (text) => parseInteger(text, traits.min, traits.max),
      traits,
    ),

  number: <const D extends Traits>(traits: D): Declared<number, D> =>
    declare('a number', (text) => (text.trim() !== '' && Number.isFinite(+text) ? +text : undefined), traits),

  boolean: <const D extends Traits>(traits: D): Declared<boolean, D> =>
    declare('true or false', (text) => pick(['true', 'false'], text)?.startsWith('t'), traits),

  /** The value is in milliseconds. */
  duration: <const D extends Traits>(traits: D): Declared<number, D> =>
    declare("a duration such as '500ms', '10s' or '1 h'", parseDuration, traits),

  byteSize: <const D extends Traits>(traits: D): Declared<number, D> =>
    declare("a size such as '64kb' or '128mb'", parseByteSize, traits),

  /** Case does not matter; the value is the choice as declared. */
  choice: <const C extends string, const D extends Traits>(choices: readonly C[], traits: D): Declared<C, D> =>
    declare(`one of ${choices.join(', ')}`, (text) => pick(choices, text), traits),

  list: <const D extends Traits>(traits: D): Declared<string[], D> =>
    declare(
      'a list separated by semicolons',
      (text) =>
        text
          .split(';')
          .map((item) => item.trim())
          .filter(Boolean),
      traits,
    ),

  custom: <T, const D extends Traits>(
    expects: string,
    parse: (text: string) => T | undefined,
    traits: D,
  ): Declared<T, D> => declare(expects, parse, traits),

  /** Declare it under a key that ends in a dot, such as `properties.`. The value maps the rest of each key to its text. */
  family: (traits: Traits): OptionSpec<Readonly<Record<string, string>>> => ({
    ...traits,
    expects: 'text',
    role: 'family',
    parse: () => undefined,
  }),

  /** `why` completes "... has no effect here:". A key that ends in a dot stands for all that start with it. */
  ignored: (why: string): OptionSpec<undefined> => ({
    description: why,
    expects: 'anything',
    role: 'ignored',
    adjustable: true,
    parse: () => undefined,
  }),
};
