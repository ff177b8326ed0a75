/** What the security review finds, and what a user or a host leaves behind. */
import { expect, test } from 'vitest';
import type { Alert, AuditEvent } from '../src/api/types';
import {
  findings,
  button,
  dialog,
  expectAccessible,
  FULL_REPORT,
  finishDialog,
  pickAction,
  row,
  signedInPage,
  startHub,
  type Hub,
} from './harness';

/** Adds an owner, and gives an API token that they issued. */
async function addOwnerWithToken(hub: Hub, username: string): Promise<string> {
  const headers = await hub.logIn(await hub.addUser(username, 'owner'));
  const body = { name: `script of ${username}`, scopes: ['monitoring:read'] };
  const response = await hub.send('POST', '/v1/api-tokens', headers, body);
  return ((await response.json()) as { token: string }).token;
}

test('weak settings and risky tokens are findings, each with its fix', async () => {
  const hub = await startHub({ env: { FLEETWARD_SHARED_TOKEN: 'a' } });
  await hub.asOwner('POST', '/v1/users', { username: 'lazy', password: 'aaaaaaaaaaaa', role: 'viewer' });
  const popout = { label: 'wall', permissions: ['monitoring:read', 'monitoring:write'] };
  const { token } = await hub.asOwner<{ token: string }>('POST', '/v1/popout-tokens', popout);
  await hub.addOnlineHost('db-1', { cpu_pct: 1, interval_seconds: 3_600 });

  const page = await signedInPage(`${hub.url}/security`);
  expect(await row(findings(page), 'shared_token').innerText()).toContain('easy to guess');
  expect(await row(findings(page), 'db-1').innerText()).toContain('FLEETWARD_HARDEN=true');
  await expectAccessible(page);
  await button(page, 'Make read-only: wall').click();
  await row(findings(page), 'wall').waitFor({ state: 'detached' });
  expect(await hub.asToken(token, 'GET', '/v1/tokens/me')).toMatchObject({ permissions: ['monitoring:read'] });
  await button(page, 'Open Users: lazy').click();
  await button(page, 'Actions for lazy').waitFor();
});

test('disabling a user offers to revoke their tokens, and those that are left become findings', async () => {
  const hub = await startHub();
  const ofAnn = await addOwnerWithToken(hub, 'ann');
  const ofBob = await addOwnerWithToken(hub, 'bob');
  const statusOf = (token: string): Promise<number> => hub.statusFor(token, 'GET', '/v1/hosts');
  const page = await signedInPage(`${hub.url}/settings/users`);

  await pickAction(page, 'ann', 'Disable');
  await dialog(page)
    .getByRole('checkbox', { name: /^Also revoke the 1 token/ })
    .check();
  expect(await dialog(page).getByRole('listitem').allInnerTexts()).toEqual(['script of ann API token']);
  await finishDialog(page, 'Disable');
  await pickAction(page, 'bob', 'Disable');
  await finishDialog(page, 'Disable');
  expect([await statusOf(ofAnn), await statusOf(ofBob)]).toEqual([401, 200]);

  await page.getByRole('link', { name: 'Security', exact: true }).click();
  await button(page, 'Revoke: script of bob').click();
  await finishDialog(page, 'Revoke');
  expect(await statusOf(ofBob)).toBe(401);
});

test('an owner erases a host’s history while deleting it, or later', async () => {
  const hub = await startHub();
  await hub.addOnlineHost('db-1');
  await hub.addOnlineHost('db-2');
  async function erased(): Promise<(string | null)[]> {
    const events = await hub.list<AuditEvent>('/v1/audit-events?action=host.history_purged');
    return events.map(({ target_name }) => target_name);
  }
  const page = await signedInPage(`${hub.url}/settings/hosts`);
  await pickAction(page, 'db-1', 'Delete');
  await dialog(page)
    .getByRole('checkbox', { name: /^Also erase its history/ })
    .check();
  await finishDialog(page, 'Delete');
  await pickAction(page, 'db-2', 'Delete');
  await finishDialog(page, 'Delete');
  expect(await erased()).toEqual(['db-1']);

  await button(page, 'Deleted hosts').click();
  await button(page, 'Erase history of db-2').click();
  await finishDialog(page, 'Erase history');
  expect(await erased()).toEqual(['db-2', 'db-1']);
});

test('the too-many-alerts summary has no rule, so it is silenced by host', async () => {
  const hub = await startHub();
  const containers = Array.from({ length: 300 }, (_, at) => ({
    ...FULL_REPORT.containers[0],
    id: `c${at}`,
    name: `c${at}`,
  }));
  const smart = Array.from({ length: 60 }, (_, at) => ({ device: `/dev/sd${at}`, passed: false }));
  await hub.addOnlineHost('noisy', { cpu_pct: 1, interval_seconds: 3_600, containers, smart });
  const find = async (): Promise<Alert | undefined> =>
    (await hub.list<Alert>('/v1/alerts')).find(({ type }) => type === 'too-many-alerts');
  await expect.poll(find).toBeDefined();

  const title = (await find())?.title ?? '';
  const page = await signedInPage(`${hub.url}/alerts?q=${encodeURIComponent(title)}`);
  await pickAction(page, `${title} on noisy`, 'Silence');
  await finishDialog(page, 'Silence');
  await expect.poll(find).toMatchObject({ silenced: true });
});
