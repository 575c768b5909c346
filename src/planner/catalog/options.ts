import type { Host } from '../../core/host.ts';
import type { WrittenOptions } from '../../core/option-reader.ts';
import type { OptionNode } from '../../sql/ast/names.ts';
import { fillVariables } from '../variables.ts';

/** `nodes` take the place of those in `base` that have their keys. */
export function writtenOptions(nodes: readonly OptionNode[], base: WrittenOptions = new Map()): WrittenOptions {
  return new Map([...base, ...nodes.map(({ key, value, span }) => [key, { value, span }] as const)]);
}

export function filledOptions(options: WrittenOptions, { env }: Host): WrittenOptions {
  return new Map([...options].map(([key, { value, span }]) => [key, { value: fillVariables(value, env, span), span }]));
}
