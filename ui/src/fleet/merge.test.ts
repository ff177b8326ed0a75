import { expect, test } from 'vitest';
import type { FleetUpdate, HostRow } from '../api/types';
import { merge } from './merge';

const host = (id: number, name: string): HostRow => ({ id, name }) as HostRow;
const update = (fields: Partial<FleetUpdate>): FleetUpdate => ({
  cursor: '',
  now: '',
  full: false,
  ids: null,
  hosts: [],
  ...fields,
});
const fleet = [host(1, 'db'), host(2, 'web-2')];

test('new and renamed hosts take their place by name', () => {
  const merged = merge(fleet, update({ hosts: [host(3, 'web-10'), host(1, 'zoo')] }));
  expect(merged.map(({ name }) => name)).toEqual(['web-2', 'web-10', 'zoo']);
  expect(merged[0]).toBe(fleet[1]);
});

test('a host leaves when the ids, or a full update, leave it out', () => {
  expect(merge(fleet, update({ ids: [2] }))).toEqual([fleet[1]]);
  expect(merge(fleet, update({ full: true, hosts: [host(1, 'db')] }))).toEqual([fleet[0]]);
  expect(merge(fleet, update({ ids: [] }))).toEqual([]);
});

test('an empty update changes nothing', () => {
  expect(merge(fleet, update({}))).toBe(fleet);
});
