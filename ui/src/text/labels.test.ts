import { expect, test } from 'vitest';
import { labelsToText, parseLabels } from './labels';

test('labels are read as people type them', () => {
  expect(parseLabels(' env = prod,room=Hall A, ')).toEqual({ env: 'prod', room: 'Hall A' });
  expect(parseLabels('')).toEqual({});
});

test('any labels survive being edited as text', () => {
  const labels = { a: 'x, y=z', b: 'say "hi" \\', c: '', constructor: ' padded ' };
  expect(parseLabels(labelsToText(labels))).toEqual(labels);
});

test.each(['prod', 'env:prod', '=prod', 'env=prod role=db', 'env="prod', 'a=1, a=2'])(
  '%s is rejected, not dropped',
  (text) => {
    expect(() => parseLabels(text)).toThrow(/not a label|twice/);
  },
);
