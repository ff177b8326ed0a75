/** Uptime checks and heartbeats, as people use them. */
import type { Page } from 'playwright-core';
import { expect, test } from 'vitest';
import type { Check } from '../src/api/types';
import {
  addCheck,
  addHeartbeat,
  button,
  dialog,
  expectNothingInWebStorage,
  field,
  finishDialog,
  pickAction,
  row,
  shownText,
  signedInPage,
  startAgent,
  startHub,
  startTarget,
} from './harness';

async function openDialogForFirstCheck(page: Page, type: string): Promise<void> {
  await button(page, 'More types and options').click();
  await field(page, 'Type').selectOption(type);
}

function waitForState(page: Page, state: string): Promise<void> {
  return page.locator('.page-head').getByText(state, { exact: true }).waitFor();
}

test('the first check takes a URL and one click, goes up, and then goes down with the reason', async () => {
  const target = await startTarget();
  const name = new URL(target.url).host;
  const hub = await startHub();
  const page = await signedInPage(hub.url);
  await page.getByRole('link', { name: 'Checks' }).click();
  await field(page, 'URL').fill(target.url);
  await button(page, 'Add check').click();
  await row(page, name).getByText('Up', { exact: true }).waitFor();

  await pickAction(page, name, 'Edit');
  await field(page, 'Interval').fill('1');
  await field(page, 'Interval: unit').selectOption('seconds');
  await finishDialog(page, 'Save');
  await page.getByRole('link', { name }).click();
  await page.getByRole('img', { name: /^Response time chart/ }).waitFor();
  target.status = 503;
  await waitForState(page, 'Down');
  await page.getByRole('alert').getByText('503').waitFor();

  await page.getByRole('link', { name: 'Servers' }).click();
  await page.getByRole('region', { name: '1 alert firing' }).getByRole('link', { name }).click();
  target.status = 200;
  await waitForState(page, 'Up');
  await page.getByRole('region', { name: 'Recent alerts' }).getByText('Recovered after').waitFor();

  await pickAction(page, name, 'Pause');
  await waitForState(page, 'Paused');
  await pickAction(page, name, 'Delete');
  await finishDialog(page, 'Delete check');
  await page.getByText('No checks yet').waitFor();
});

test('a bad pattern or cron expression shows the hub’s error, and an edit removes an option', async () => {
  const target = await startTarget();
  const hub = await startHub();
  const page = await signedInPage(`${hub.url}/checks`, undefined, { timezoneId: 'Europe/Berlin' });
  await openDialogForFirstCheck(page, 'Heartbeat');
  await field(page, 'Name').fill('Shop');
  await field(page, 'Schedule').selectOption('cron');
  expect(await field(page, 'Time zone').inputValue()).toBe('Europe/Berlin');
  await field(page, 'Cron expression').fill('61 * * * *');
  await button(dialog(page), 'Add check').click();
  await dialog(page).getByRole('alert').getByText('cron').waitFor();

  await field(page, 'Type').selectOption('HTTP');
  await dialog(page).getByRole('alert').waitFor({ state: 'detached' });
  await field(dialog(page), 'URL').fill(target.url);
  await page.getByText('More options').click();
  await field(page, 'Body matches pattern').fill('(unclosed');
  // The error unfolds its field again.
  await page.getByText('More options').click();
  await button(dialog(page), 'Add check').click();
  await dialog(page).getByRole('alert').getByText('pattern').waitFor();
  await field(page, 'Body matches pattern').fill('re.dy');
  await field(page, 'Body contains').fill('ready');
  await finishDialog(page, 'Add check');

  await pickAction(page, 'Shop', 'Edit');
  await field(page, 'Body contains').fill('');
  await finishDialog(page, 'Save');
  const [check] = await hub.list<Check>('/v1/checks');
  expect(check).toMatchObject({ name: 'Shop', type: 'http', pattern: 're.dy' });
  expect(check?.keyword).toBeUndefined();
});

test('each other type of check is added with its own fields', async () => {
  const hub = await startHub();
  await addHeartbeat(hub, 'Job', 'up');
  const page = await signedInPage(`${hub.url}/checks`);
  for (const [type, label, target] of [
    ['DNS', 'Name to look up', 'a.example'],
    ['Ping', 'Host', 'b.example'],
    ['TCP port', 'Host and port', 'c.example:5432'],
    ['TLS certificate', 'Host', 'd.example'],
  ] as const) {
    await button(page, 'Add check').click();
    await field(page, 'Type').selectOption(type);
    await field(page, label).fill(target);
    // No host matches, so nothing is probed.
    await field(page, 'Run from').selectOption('hosts');
    await field(page, 'Host labels').fill('site=nowhere');
    await finishDialog(page, 'Add check');
  }
  const probes = (await hub.list<Check>('/v1/checks')).filter(({ target }) => target);
  expect(probes).toMatchObject([
    { type: 'dns', record_type: 'A', from: { site: 'nowhere' } },
    { type: 'icmp' },
    { type: 'tcp', interval_seconds: 60 },
    { type: 'tls', interval_seconds: 3_600 },
  ]);
});

test('a heartbeat’s URL is shown once, turns it up, and is replaced after a leak', async () => {
  const hub = await startHub();
  const page = await signedInPage(`${hub.url}/checks`);
  await openDialogForFirstCheck(page, 'Heartbeat');
  await field(page, 'Name').fill('Backup');
  await button(dialog(page), 'Add check').click();
  const url = await shownText(page, 'Ping URL');
  const token = url.split('/').at(-1) ?? '';
  await dialog(page).getByText(`${url}/$?`).waitFor();
  await finishDialog(page, 'Done');
  await page.getByRole('link', { name: 'Backup' }).click();
  await waitForState(page, 'Pending');
  expect(await page.content()).not.toContain(token);
  await expectNothingInWebStorage(page);

  await fetch(`${url}/start`);
  await page.getByText('Running since').waitFor();
  await fetch(url);
  await waitForState(page, 'Up');
  await page.getByRole('img', { name: /^Run time chart/ }).waitFor();

  await hub.send('POST', '/v1/leaks', {}, { token });
  await page.getByText('has no working ping URL').waitFor();
  await button(page, 'Rotate ping URL').click();
  await button(dialog(page), 'Rotate ping URL').click();
  await fetch(`${await shownText(page, 'Ping URL')}/3`);
  await finishDialog(page, 'Done');
  await waitForState(page, 'Down');
  await page.getByRole('link', { name: 'Active', exact: true }).click();
  await page.getByText('Ping token. It is valid.').waitFor();
});

test('the page says which agent may not probe the target, and which has no check_targets', async () => {
  const allowed = await startTarget();
  const outside = await startTarget();
  const hub = await startHub();
  const from = { site: 'office' };
  const probing = await hub.addHost('probing', from);
  await hub.addOnlineHost('plain', { interval_seconds: 3_600 }, from);
  const inside = await addCheck(hub, { name: 'Inside', target: allowed.url, from, interval_seconds: 2 });
  const refused = await addCheck(hub, { name: 'Outside', target: outside.url, from, interval_seconds: 2 });
  startAgent(hub.url, probing.token, { FLEETWARD_CHECK_TARGETS: new URL(allowed.url).host });

  const page = await signedInPage(`${hub.url}/checks/${refused.id}`);
  await row(page, 'probing').getByText("is not in this host's check_targets").waitFor();
  await row(page, 'probing').getByText('Not allowed').waitFor();
  await row(page, 'plain').getByText('Add check_targets to its config').waitFor();
  await page.goto(`${hub.url}/checks/${inside.id}`);
  await waitForState(page, 'Up');
  expect(outside.requests).toBe(0);
});

test('a list of 5,000 checks renders only the visible rows, and finds the last', async () => {
  const hub = await startHub();
  await addHeartbeat(hub, 'Job', 'up');
  const [model] = await hub.list<Check>('/v1/checks');
  const page = await signedInPage(hub.url);
  await page.route('**/v1/checks?*', (route) => {
    const start = Number(new URL(route.request().url()).searchParams.get('cursor'));
    const ids = Array.from({ length: 1_000 }, (_, index) => start + index + 1);
    const items = ids.map((id) => ({ ...model, id, name: `job-${id}`, status: id === 4_321 ? 'down' : 'up' }));
    return route.fulfill({ json: { items, next_cursor: start < 4_000 ? String(start + 1_000) : null } });
  });
  await page.getByRole('link', { name: 'Checks' }).click();
  await button(page, 'All 5,000').waitFor();
  const links = page.getByRole('table').getByRole('link');
  expect(await links.first().innerText()).toBe('job-4321');
  expect(await links.count()).toBeLessThan(50);
  await page.getByRole('searchbox').fill('job-5000');
  await expect.poll(() => links.allInnerTexts()).toEqual(['job-5000']);
});

test('down checks come first, a search narrows them, and a viewer cannot add one', async () => {
  const hub = await startHub();
  await addHeartbeat(hub, 'Alpha', 'up', { env: 'prod' });
  await addHeartbeat(hub, 'Beta', 'down');
  const page = await signedInPage(`${hub.url}/checks`, await hub.addUser('viewer', 'viewer'));
  const names = (): Promise<string[]> => page.getByRole('table').getByRole('link').allInnerTexts();
  await expect.poll(names).toEqual(['Beta', 'Alpha']);
  await page.getByRole('searchbox').fill('env=prod');
  await expect.poll(names).toEqual(['Alpha']);
  expect(await button(page, 'Add check').getAttribute('aria-disabled')).toBe('true');
});
