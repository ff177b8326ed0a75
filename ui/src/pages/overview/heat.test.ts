import { expect, test } from 'vitest';
import type { HostRow } from '../../api/types';
import { cornerOf, groupHosts, indexAt, levelOf, MAX_GROUPS } from './heat';

function host(fields: object): HostRow {
  return { status: 'online', labels: {}, readings: {}, ...fields } as HostRow;
}

test('a stale or missing reading has no place on the scale', () => {
  const levels = [0, 25, 89.9, 90, null].map((cpu_pct) => levelOf(host({ readings: { cpu_pct } }), 'cpu_pct'));
  expect(levels).toEqual([0, 1, 3, 4, 'none']);
  expect(levelOf(host({ status: 'offline', readings: { cpu_pct: 99 } }), 'cpu_pct')).toBe('offline');
});

test('groups are limited in number, and lose no host', () => {
  const hosts = Array.from({ length: 100 }, (_, serial) => host({ labels: { serial: `${serial}` } }));
  const groups = groupHosts([...hosts, host({})], 'serial');
  expect(groups).toHaveLength(MAX_GROUPS + 2);
  expect(groups.flatMap((group) => group.hosts)).toHaveLength(101);
  expect(groupHosts(hosts, 'constructor').map(({ title }) => title)).toEqual(['No constructor label']);
});

test('a point inside a cell finds that cell', () => {
  const grid = { pitch: 6, columns: 217 };
  const { left, top } = cornerOf(grid, 9_999);
  expect(indexAt(grid, left + 5.9, top + 5.9)).toBe(9_999);
});
