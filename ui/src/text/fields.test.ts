import { expect, test } from 'vitest';
import { fieldChanges } from './fields';

test('a change shows each field before and after, and an empty selector as all hosts', () => {
  const before = { selector: {}, enabled: true, to: ['ops'] };
  const after = { selector: { env: 'lab' }, enabled: false, to: [] };
  expect(fieldChanges(before, after)).toEqual([
    { name: 'Hosts', before: 'all', value: 'env=lab' },
    { name: 'Enabled', before: 'yes', value: 'no' },
    { name: 'To', before: 'ops', value: 'none' },
  ]);
});

test('a created or deleted record shows only the fields that are set', () => {
  const state = { id: 'a1', min_level: 'warning', comment: null, has_secret: false, threshold: 0 };
  const shown = [
    { name: 'Lowest level', value: 'warning' },
    { name: 'Threshold', value: '0' },
  ];
  expect(fieldChanges(null, state)).toEqual(shown);
  expect(fieldChanges(state, null)).toEqual(shown);
});
