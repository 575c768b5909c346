import { describe, expect, test } from 'vitest';
import { FORMS } from '../../src/functions/forms.ts';
import { FUNCTION_FAMILIES } from '../../src/functions/registry.ts';
import { bindAggregate, evaluate } from './evaluate.ts';

const declarations = [...FORMS, ...Object.values(FUNCTION_FAMILIES).flat()];

describe('the example in the reference', () => {
  test.each(declarations.flatMap(({ examples }) => examples))('%s prints %s', (sql, printed) => {
    expect(evaluate(sql)).toBe(printed);
  });
});

test('no name is declared twice', () => {
  const names = declarations.flatMap(({ name, aliases = [] }) => [name, ...aliases]);
  expect(names.filter((name, i) => names.indexOf(name) !== i)).toEqual([]);
});

describe.each(FUNCTION_FAMILIES.Aggregates.map(({ examples }) => examples[0][0]))('%s', (sql) => {
  const { bound, rows } = bindAggregate(sql);
  const fold = (some) => some.reduce((state, args) => bound.add(state, args), bound.create());

  test('merged from stored parts gives what it gives in one piece', () => {
    for (let cut = 0; cut <= rows.length; cut++) {
      const later = fold(rows.slice(cut));
      const stored = structuredClone(later);
      expect(bound.result(bound.merge(structuredClone(fold(rows.slice(0, cut))), later))).toEqual(
        bound.result(fold(rows)),
      );
      expect(later).toEqual(stored);
    }
  });

  test('leaves a result alone once it has given it', () => {
    const state = fold(rows.slice(0, 1));
    const result = bound.result(state);
    const copy = structuredClone(result);
    bound.add(state, rows[1]);
    expect(result).toEqual(copy);
  });

  if (bound.retract) {
    test('forgets the rows that are retracted', () => {
      let state = fold(rows);
      for (const [i, args] of rows.entries()) {
        state = bound.retract(state, args);
        expect(bound.result(state)).toEqual(bound.result(fold(rows.slice(i + 1))));
      }
    });
  }
});
