import { expect, test } from 'vitest';
import { applyChanges } from './changes';

const page = { total: 2, next_cursor: null };

test('known rows are kept, moved and dropped by their revisions', () => {
  const before = { ...page, revisions: ['a', 'b'], rows: ['A', 'B'] };
  const after = applyChanges(before, { ...page, revisions: ['c', 'a'], changed: [{ revision: 'c', item: 'C' }] });
  expect(after).toEqual({ ...page, revisions: ['c', 'a'], rows: ['C', 'A'] });
});

test('a revision whose row is missing is not claimed as known', () => {
  expect(applyChanges(undefined, { ...page, revisions: ['a'], changed: [] })).toMatchObject({
    revisions: [],
    rows: [],
  });
});
