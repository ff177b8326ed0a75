import { expect, test } from 'vitest';
import { customFormat, customMetrics, seriesId } from './series';

test('a series is named as Prometheus writes it', () => {
  expect(seriesId({ name: 'up' })).toBe('up');
  expect(seriesId({ name: 'up', labels: { a: '"\\\n', b: '{' } })).toBe('up{a="\\"\\\\\\n",b="{"}');
});

test.each([
  ['backup_size_bytes', false, '115 GiB'],
  ['sent_bytes_total', true, '123 GB/s'],
  ['rows', false, '123.5G'],
  ['rows_total', true, '123.5G/s'],
])('%s is shown in the unit of its name', (name, isCounter, shown) => {
  expect(customFormat(name, isCounter)(123_456_789_012)).toBe(shown);
});

test('series with data are grouped by their metric', () => {
  const stored = (name: string, value: number | null) => ({
    group: 'custom',
    field: 'value',
    name,
    mean: [value],
    min: [],
    max: [],
  });
  const history = [stored('b{x="{"}', 1), stored('b{x="2"}', 0), stored('a', 1), stored('gap', null)];
  const metrics = customMetrics(history, [{ name: 'b', is_counter: true }]);
  expect(metrics.map(({ name, isCounter, series }) => [name, isCounter, series.length])).toEqual([
    ['a', false, 1],
    ['b', true, 2],
  ]);
});
