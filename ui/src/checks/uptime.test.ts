import { expect, test } from 'vitest';
import type { Uptime } from '../api/types';
import { exactDuration, milliseconds, uptimePercent } from '../text/format';
import { uptimeNotes } from './uptime';

const DAY = 86_400;

function day(up: number, down: number): Uptime {
  return { up_seconds: up, down_seconds: down, unknown_seconds: DAY - up - down, percent: null };
}

test('the time before a check existed is not reported as unknown', () => {
  expect(uptimeNotes(day(3_590, 0), 3_600)).toEqual(['No outage', '59m of data']);
});

test('unknown time is reported once it could change the figure', () => {
  expect(uptimeNotes(day(DAY - 400, 300), 9 * DAY)).toEqual(['Down for 5m']);
  expect(uptimeNotes(day(DAY / 2, 0), 9 * DAY)).toEqual(['No outage', '12h 0m unknown']);
  expect(uptimeNotes(day(0, 0), 9 * DAY)).toEqual(['No data']);
});

test('any outage keeps the uptime under 100%', () => {
  expect([100, 99.99999, 99.99, 0, null].map(uptimePercent)).toEqual(['100%', '99.99%', '99.99%', '0%', '–']);
});

test('times read in a unit that suits them', () => {
  expect([0.42, 87.3, 1_250, 90_000].map(milliseconds)).toEqual(['0.4 ms', '87 ms', '1.25 s', '1m 30s']);
  expect([0, 90, DAY].map(exactDuration)).toEqual(['0s', '1m 30s', '1d']);
});
