import { expect, test } from 'vitest';
import { errorFrom } from './errors';

test.each([
  ['{"title":"Bad Request","detail":"from must be before to"}', 'From must be before to'],
  ['{"title":"Bad Request","detail":"expires_at is in the past"}', 'expires_at is in the past'],
  ['upstream connect error\n', 'Upstream connect error'],
  ['{"message":"from a gateway"}', 'The hub responded with status 502'],
  ['<html><h1>502 Bad Gateway</h1></html>', 'The hub responded with status 502'],
  ['', 'The hub responded with status 502'],
])('%s is shown as "%s"', (body, message) => {
  expect(errorFrom(502, body).message).toBe(message);
});

test('the error keeps the code of the problem', () => {
  expect(errorFrom(403, '{"detail":"sign in again","code":"REAUTH_REQUIRED"}').code).toBe('REAUTH_REQUIRED');
});
