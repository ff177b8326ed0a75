/** Key-bound hosts: what the Host page shows, and what people do about alarms and keys. */
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import {
  button,
  dialog,
  expectAccessible,
  shownText,
  signedInPage,
  startAgent,
  startHub,
  temporaryFolder,
} from './harness';

test('a stolen token raises an alarm, which is dismissed once and then resolved by re-enrolling', async () => {
  const hub = await startHub();
  const { id, token } = await hub.addHost('db-1');
  const env = { FLEETWARD_HARDEN: 'true', FLEETWARD_STATE_DIR: temporaryFolder() };
  const agent = startAgent(hub.url, token, env);
  const page = await signedInPage(hub.url);
  await page.goto(`${hub.url}/hosts/${id}`);
  await page.getByText('Bound to a key').waitFor();

  const saved = JSON.parse(readFileSync(join(env.FLEETWARD_STATE_DIR, 'identity.json'), 'utf8')) as { token: string };
  const alarm = page.getByRole('alert').filter({ hasText: 'without its key' });
  expect(await hub.report(saved.token)).toBe(401);
  await button(alarm, 'Dismiss').click();
  await alarm.waitFor({ state: 'detached' });

  expect(await hub.report(saved.token)).toBe(401);
  await alarm.waitFor();
  await expectAccessible(page);
  await button(alarm, 'Re-enroll').click();
  await button(dialog(page), 'Re-enroll').click();
  const registration = await shownText(page, 'Token');
  await agent.stop();
  await expect.poll(startAgent(hub.url, registration, env).log).toContain(`registered as host ${id}`);
  await dialog(page).getByText('db-1 is reporting').waitFor();
  await page.reload();
  await page.getByText('Bound to a key').waitFor();
  expect(await alarm.count()).toBe(0);
});

test('an operator approves the key that the agent logs, and an owner turns locking on', async () => {
  const shared = 'the-shared-token-of-this-fleet';
  const hub = await startHub({ env: { FLEETWARD_SHARED_TOKEN: shared } });
  const agent = startAgent(hub.url, shared, { FLEETWARD_HARDEN: 'true', FLEETWARD_NAME: 'db-1' });
  const asking = /approve the key (\S+)/;
  await expect.poll(agent.log).toMatch(asking);
  const page = await signedInPage(hub.url);
  await page.getByRole('link', { name: 'db-1' }).click();
  await button(page, 'Review key').click();
  expect(await dialog(page).locator('code').textContent()).toBe(asking.exec(agent.log())?.[1]);
  await expectAccessible(page);
  await button(dialog(page), 'Approve').click();
  await page.getByText('Bound to a key').waitFor();
  await expect.poll(agent.log).toContain('hardened as host');

  await page.goto(`${hub.url}/security/policies`);
  await button(page, 'Lock cloned hosts').click();
  await page.getByText('Alert and lock').waitFor();
  expect(await hub.asOwner('GET', '/v1/copy-policy')).toEqual({ lock_copied_hosts: true });
});
