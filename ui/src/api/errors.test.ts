import { expect, test } from 'vitest';
import { errorFrom } from './errors';

test.each([
  ['{"error":"host not found"}', 'Host not found'],
  ['{"success":false,"error":{"code":"X","message":"expiresAt is past"}}', 'expiresAt is past'],
  ['{"title":"Bad Request","detail":"from must be before to"}', 'From must be before to'],
  ['{"error":"missing_scope","requiredScope":"audit:read"}', 'This needs the audit:read scope'],
  ['unknown scope "x"\n', 'Unknown scope "x"'],
  ['<html><h1>502 Bad Gateway</h1></html>', 'The hub responded with status 502'],
  ['', 'The hub responded with status 502'],
])('%s reads as "%s"', (body, message) => {
  expect(errorFrom(502, body).message).toBe(message);
});
