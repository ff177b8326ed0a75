/** The checks that the harness applies to every other test. */
import { expect, test } from 'vitest';
import { signedInPage, startHub, takeErrors } from './harness';

test('a fetch, a WebSocket or a navigation to an API path outside /v1 is an error', async () => {
  const hub = await startHub();
  const page = await signedInPage(hub.url);
  expect(takeErrors(page)).toEqual([]);

  await page.evaluate(async () => {
    await fetch('/api/hosts');
    await fetch('/graphql');
    const socket = new WebSocket(`ws://${location.host}/ws`);
    await new Promise((closed) => socket.addEventListener('close', closed));
  });
  await page.goto(`${hub.url}/api/me`);
  const paths = ['/api/hosts', '/graphql', '/ws', '/api/me'];
  expect(takeErrors(page)).toEqual(paths.map((path) => `request outside /v1: ${path}`));
});
