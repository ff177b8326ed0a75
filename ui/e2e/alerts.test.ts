/** Alerts, rules, silences, channels and general settings, as people use them. */
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { text } from 'node:stream/consumers';
import { expect, onTestFinished, test } from 'vitest';
import type { Alert } from '../src/api/types';
import {
  button,
  dialog,
  expectAccessible,
  field,
  finishDialog,
  newPage,
  pickAction,
  row,
  signedInPage,
  startHub,
} from './harness';

const FAILING_DRIVE = { cpu_pct: 5, smart: [{ device: '<b>sda</b>', passed: false }] };

test('a new rule fires, shows on Servers and on its chart, and is acknowledged and silenced', async () => {
  const hub = await startHub();
  const host = await hub.addOnlineHost('db-1', { cpu_pct: 70, ram_pct: 10 });
  const page = await signedInPage(`${hub.url}/alerts?view=rules`);
  await button(page, 'New rule').click();
  await field(page, 'Threshold (%)').fill('60');
  await field(page, 'Resolves below (%)').fill('65');
  await field(page, 'For at least (seconds)').fill('0');
  await field(page, 'Name').fill('Busy');
  await button(page, 'Save rule').click();
  await dialog(page).getByText('clear must be above 0 and below the threshold of 60').waitFor();
  await expectAccessible(page);
  await field(page, 'Resolves below (%)').fill('');
  await finishDialog(page, 'Save rule');
  await row(page, 'CPU reaches 60%; resolves below 54%').waitFor();

  await page.getByRole('link', { name: 'Servers' }).click();
  await page.getByRole('region', { name: '1 alert firing' }).getByRole('link', { name: 'db-1' }).click();
  await page.getByRole('img', { name: /^CPU chart.*Busy/ }).waitFor();
  expect(await page.getByRole('img', { name: /^Memory chart/ }).getAttribute('aria-label')).not.toContain('Busy');

  await page.getByRole('link', { name: 'Alerts', exact: true }).click();
  await page.getByRole('table', { name: 'Active alerts' }).waitFor();
  await pickAction(page, 'Busy on db-1', 'Acknowledge');
  await page.getByText('Acknowledged by admin').waitFor();
  await pickAction(page, 'Busy on db-1', 'Silence');
  await finishDialog(page, 'Silence');
  await row(page, 'Busy').getByText('Silenced').waitFor();
  await button(page, 'Silences').click();
  await button(row(page, 'Busy'), 'End').click();
  await page.getByText('No silences').waitFor();

  await hub.report(host.token, { cpu_pct: 1 });
  await button(page, 'Active').click();
  await page.getByText('No active alerts').waitFor();
  await button(page, 'History').click();
  await page.getByText('Recovered after').waitFor();
});

test('a channel is added and tested, and shorter retention asks first', async () => {
  const paths: string[] = [];
  const receiver = createServer((request, response) => response.end(String(paths.push(request.url ?? ''))));
  await new Promise<void>((listening) => receiver.listen(0, '127.0.0.1', listening));
  onTestFinished(() => void receiver.close());
  const hub = await startHub();
  const page = await signedInPage(`${hub.url}/settings/channels`);
  await button(page, 'New channel').click();
  await field(page, 'URL').fill(`http://127.0.0.1:${(receiver.address() as AddressInfo).port}/private`);
  await field(page, 'Signing key').fill('a key');
  await finishDialog(page, 'Save channel');
  await pickAction(page, 'Webhook', 'Edit');
  await field(page, 'Name').fill('Pager');
  await finishDialog(page, 'Save channel');
  await button(page, 'Test Pager').click();
  await page.getByText('Sent a test notification to Pager.').waitFor();
  expect(paths).toEqual(['/private']);
  expect(await page.content()).not.toContain('/private');
  expect(await hub.list('/v1/channels')).toMatchObject([{ has_secret: true }]);

  await page.getByRole('link', { name: 'General' }).click();
  await field(page, 'Raw sample retention (days)').fill('7');
  await button(page, 'Save').click();
  await finishDialog(page, 'Save and delete');
  expect(await hub.asOwner('GET', '/v1/settings')).toMatchObject({ raw_retention_days: 7 });
});

test('a webhook template is checked, kept by an edit, and sent', async () => {
  const bodies: string[] = [];
  const receiver = createServer((request, response) => {
    void text(request).then((body) => response.end(String(bodies.push(body))));
  });
  await new Promise<void>((listening) => receiver.listen(0, '127.0.0.1', listening));
  onTestFinished(() => void receiver.close());
  const hub = await startHub();
  const page = await signedInPage(`${hub.url}/settings/channels`);
  await button(page, 'New channel').click();
  await field(page, 'URL').fill(`http://127.0.0.1:${(receiver.address() as AddressInfo).port}/hook`);
  await field(page, 'Body').selectOption('application/json');
  await field(page, 'Template').fill('{\n  "say": "{{ titel }}"\n}');
  await button(page, 'Save channel').click();
  await dialog(page).getByText('template, line 2: unknown variable `titel`').waitFor();
  await expectAccessible(page);
  const template = '{\n  "say": "{{ title }}"\n}';
  await field(page, 'Template').fill(template);
  await finishDialog(page, 'Save channel');

  await pickAction(page, 'Webhook', 'Edit');
  expect(await field(page, 'Template').inputValue()).toBe(template);
  await finishDialog(page, 'Save channel');
  await button(page, 'Test Webhook').click();
  await page.getByText('Sent a test notification to Webhook.').waitFor();
  expect(bodies).toEqual(['{\n  "say": "Test from Fleetward"\n}']);
});

test('the alerts overlay is live, keeps to its selector, and goes blank when its token is revoked', async () => {
  const hub = await startHub();
  await hub.addOnlineHost('hidden', FAILING_DRIVE);
  const host = await hub.addOnlineHost('nas', {}, { env: 'prod' });
  const rights = { permissions: ['monitoring:read'], selector: { env: 'prod' } };
  const { id, token } = await hub.asOwner<{ id: string; token: string }>('POST', '/v1/popout-tokens', rights);
  const page = await newPage();
  await page.goto(`${hub.url}/overlay/alerts?token=${token}`);
  await page.getByText('No active alerts').waitFor();
  await hub.report(host.token, FAILING_DRIVE);
  await page.getByText('Drive <b>sda</b> fails its SMART check').waitFor();
  expect(await page.getByRole('heading').allInnerTexts()).toEqual(['1 alert firing', 'nas']);
  await expectAccessible(page);
  await hub.asOwner('DELETE', `/v1/popout-tokens/${id}`);
  await expect.poll(() => page.locator('body').innerText()).toBe('');
});

test('a problem with the hub itself shows as a banner on every page', async () => {
  const recipient = 'age10pgw8gnw9hjk2z4wks7wpg4nq77e08ngtdj0umhdtsw3hv8cldtspj53ym';
  const hub = await startHub({
    env: { FLEETWARD_BACKUP_TO: '/dev/null/backups', FLEETWARD_BACKUP_RECIPIENTS: recipient },
  });
  const page = await signedInPage(hub.url);
  const banner = page.getByText('Scheduled backups are failing: cannot read /dev/null/backups');
  await banner.waitFor();
  await page.goto(`${hub.url}/settings/channels`);
  await banner.waitFor();
});

test('a viewer sees every view of the Alerts page, and cannot act', async () => {
  const hub = await startHub();
  await hub.addOnlineHost('nas', FAILING_DRIVE);
  await hub.asOwner('POST', '/v1/silences', { selector: { env: 'dev' }, duration_seconds: 600 });
  const page = await signedInPage(`${hub.url}/alerts`, await hub.addUser('viewer', 'viewer'));
  for (const [view, table] of [
    ['Active', 'Active alerts'],
    ['History', 'Past alerts'],
    ['Silences', 'Silences'],
    ['Rules', 'Rules'],
  ] as const) {
    await button(page, view).click();
    await page.getByRole('table', { name: table }).waitFor();
  }
  await expectAccessible(page);
  expect(await button(page, 'New rule').getAttribute('aria-disabled')).toBe('true');
});

test('paused notifications are turned back on, and the alerts that match a search are acknowledged together', async () => {
  const hub = await startHub();
  for (const name of ['nas-1', 'nas-2', 'db-1']) await hub.addOnlineHost(name, FAILING_DRIVE);
  await hub.asOwner('PATCH', '/v1/alert-settings', { notifications: 'snoozed' });
  const page = await signedInPage(`${hub.url}/alerts?q=nas-`);
  await button(page, 'Turn on').click();
  await page.getByText('Notifications are paused.').waitFor({ state: 'detached' });
  expect(await hub.asOwner('GET', '/v1/alert-settings')).toMatchObject({ notifications: 'active' });

  await button(page, 'Acknowledge 2').click();
  await page.getByText('Acknowledged 2 alerts.').waitFor();
  const acknowledged = (await hub.list<Alert>('/v1/alerts')).filter(({ acknowledged_at }) => acknowledged_at);
  expect(acknowledged.map(({ host_name }) => host_name).sort()).toEqual(['nas-1', 'nas-2']);
});
