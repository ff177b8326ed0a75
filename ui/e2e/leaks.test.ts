/** A credential's page: the ways to it, and cleaning up there after a leak. */
import type { Locator, Page } from 'playwright-core';
import { expect, test } from 'vitest';
import type { Alert, Channel, CreatedHost } from '../src/api/types';
import {
  button,
  dialog,
  expectAccessible,
  field,
  finishDialog,
  freePort,
  newPage,
  row,
  shownText,
  signedInPage,
  signIn,
  startAgent,
  startHub,
  startNginx,
  type Hub,
} from './harness';

type Created = { token: string };
const CHANNELS = '/v1/channels';
const SILENCES = '/v1/silences';

function link(within: Page | Locator, name: string): Locator {
  return within.getByRole('link', { name, exact: true });
}

function card(page: Page, name: string): Locator {
  return page.getByRole('region', { name, exact: true });
}

function heading(page: Page, name: string | RegExp): Promise<void> {
  return page.getByRole('heading', { level: 1, name }).waitFor();
}

async function addPopout(hub: Hub, issuer: string, label: string): Promise<string> {
  return (await hub.asToken<Created>(issuer, 'POST', '/v1/popout-tokens', { label, permissions: ['monitoring:read'] }))
    .token;
}

test('an owner cleans up after a leaked API token, from its alert', async () => {
  const hub = await startHub();
  const webhook = { type: 'webhook', url: `${hub.url}/v1/hook` };
  const pager = await hub.asOwner<Channel>('POST', CHANNELS, { ...webhook, name: 'Pager' });
  await hub.addHost('honest');
  const { token } = await hub.addApiToken('ci');
  const popout = await addPopout(hub, token, 'side door');
  const planted = await hub.asToken<CreatedHost>(token, 'POST', '/v1/hosts', { name: 'planted' });
  await hub.asToken(token, 'POST', CHANNELS, { ...webhook, name: 'Eavesdropper' });
  await hub.asToken(token, 'POST', SILENCES, { duration_seconds: 86_400, comment: 'keep quiet' });
  await hub.asToken(token, 'PATCH', `${CHANNELS}/${pager.id}`, { selector: { env: 'nowhere' } });
  await hub.send('POST', '/v1/leaks', {}, { token });
  expect(await hub.report(planted.token)).toBe(204);

  const page = await signedInPage(hub.url);
  await link(page, 'Review credential').click();
  await heading(page, 'ci');
  await page.getByText('API token. It was revoked and is no longer accepted.').waitFor();
  await page.getByText('still in place').waitFor();
  await card(page, 'Recent addresses').getByText('127.0.0.1').first().waitFor();
  const changes = card(page, 'Created or changed');
  const narrowing = changes.getByRole('row').filter({ hasText: 'Hosts: all → env=nowhere' });
  expect(await narrowing.innerText()).toMatch(/Channel Pager changed[^]*Not undone/);
  await changes.getByText('Silence keep quiet created').waitFor();
  await link(changes, 'side door').waitFor();
  await changes.locator(`a[href="/hosts/${planted.id}"]`).waitFor();
  await card(page, 'Activity').getByText('host.created').waitFor();
  await expectAccessible(page);

  await button(page, 'Revoke and undo changes').click();
  await dialog(page).getByText('1 host to delete').waitFor();
  expect(await dialog(page).innerText()).toMatch(/2 credentials to revoke[^]*4 changes to undo/);
  await button(dialog(page), 'Revoke and undo').click();
  await dialog(page).getByText('1 host deleted').waitFor();
  await expectAccessible(page);
  await finishDialog(page, 'Done');
  await narrowing.getByText('Undone', { exact: true }).waitFor();
  await page.getByText('still in place').waitFor({ state: 'detached' });
  await button(page, 'Erase history of planted').waitFor();

  expect(await hub.statusFor(popout, 'GET', '/v1/fleet')).toBe(401);
  expect(await hub.report(planted.token)).toBe(401);
  expect(await hub.list('/v1/hosts')).toMatchObject([{ name: 'honest' }]);
  expect(await hub.list(SILENCES)).toEqual([]);
  const channels = await hub.list<Channel>(CHANNELS);
  expect(channels.map(({ name, enabled, selector }) => [name, enabled, selector])).toEqual([['Pager', true, {}]]);
  const alerts = await hub.list<Alert>('/v1/alerts');
  expect(alerts.filter(({ type }) => type === 'token-leaked')).toEqual([]);
});

test('a link in a notification opens the page through the login, under a base path, and for owners only', async () => {
  const port = await freePort();
  const publicUrl = `http://public.test:${port}/mon`;
  const hub = await startHub({ args: ['--public-url', publicUrl] });
  await startNginx(port, `location /mon/ { proxy_pass ${hub.url}/; } location / { return 404; }`);
  const { id } = await hub.addApiToken('ci');
  const page = await newPage();
  await page.goto(`${publicUrl}/credentials/${id}`);
  await signIn(page);
  await heading(page, 'ci');
  await page.getByText('No changes were made with this credential').waitFor();
  await card(page, 'Details')
    .getByRole('link', { name: /^Session: admin/ })
    .click();
  await heading(page, /^admin/);
  expect(page.url()).toContain(`${publicUrl}/credentials/`);
  await link(card(page, 'Created or changed'), 'ci').waitFor();

  const operator = await signedInPage(`${publicUrl}/credentials/${id}`, await hub.addUser('on-call', 'operator'));
  await operator.getByText('Only an owner with access to all hosts').waitFor();
});

test('the lists and the audit log lead to a credential, whose changes are paged', async () => {
  const hub = await startHub();
  const { token } = await hub.addApiToken('ci');
  const old = await hub.addApiToken('old script');
  await hub.asOwner('DELETE', `/v1/api-tokens/${old.id}`);
  for (let number = 1; number <= 11; number++) await hub.asToken(token, 'POST', '/v1/hosts', { name: `web-${number}` });

  const page = await signedInPage(`${hub.url}/settings/credentials`);
  await row(page, 'web-11').waitFor();
  await field(page, 'Status').selectOption('revoked');
  await expect.poll(() => page.getByRole('table').getByRole('link').allInnerTexts()).toEqual(['old script']);
  await field(page, 'Status').selectOption('');
  await field(page, 'Kind').selectOption('host');
  await field(page, 'Search').fill('web-1');
  await expect.poll(() => page.getByRole('table').getByRole('link').count()).toBe(3);

  for (const tab of ['API tokens', 'Security', 'Audit log']) {
    await link(page, 'Settings').click();
    await link(page, tab).click();
    await heading(page, tab);
    await link(page, 'ci').first().click();
    await heading(page, 'ci');
  }

  const changes = card(page, 'Created or changed');
  const rows = (): Promise<number> => changes.locator('tbody tr').count();
  await expect.poll(rows).toBe(20);
  await button(changes, 'Next page').click();
  await expect.poll(rows).toBe(2);
  await button(changes, 'Previous page').click();
  await expect.poll(rows).toBe(20);

  await page.goto(`${hub.url}/settings/profile`);
  await page.getByRole('row').filter({ hasText: 'This session' }).getByRole('link').click();
  await button(page, 'Revoke and undo changes').click();
  await dialog(page).getByText('You will be signed out').waitFor();
});

test('renewing a token can revoke the tokens that it issued', async () => {
  const hub = await startHub();
  const { id, token } = await hub.addApiToken('ci');
  const popout = await addPopout(hub, token, 'wall');
  const page = await signedInPage(`${hub.url}/credentials/${id}`);
  await button(page, 'Renew').click();
  await dialog(page)
    .getByRole('checkbox', { name: /^Also revoke the tokens/ })
    .check();
  await button(dialog(page), 'Renew').click();
  const tokens = [await shownText(page, 'Token'), token, popout];
  expect(await Promise.all(tokens.map((each) => hub.statusFor(each, 'GET', '/v1/fleet')))).toEqual([200, 401, 401]);
});

test('a leaked token that was exchanged for a key-bound one shows who exchanged it, and offers to re-enroll', async () => {
  const hub = await startHub();
  const { id, token } = await hub.addHost('db-1');
  startAgent(hub.url, token, { FLEETWARD_HARDEN: 'true' });
  const page = await signedInPage(`${hub.url}/hosts/${id}`);
  await page.getByText('Bound to a key').waitFor();
  await hub.send('POST', '/v1/leaks', {}, { token });

  const alarm = page.getByRole('alert').filter({ hasText: 'was exchanged' });
  await alarm.getByText('127.0.0.1').waitFor();
  await button(alarm, 'Re-enroll').waitFor();
  await expectAccessible(page);
  await link(alarm, 'Review credential').click();
  await page.getByText(/^Host token\./).waitFor();
  await button(page, 'Re-enroll').click();
  await button(dialog(page), 'Re-enroll').click();
  expect(await shownText(page, 'Token')).not.toBe('');
});
