/** The Servers table: finding hosts in it, and what it costs to load. */
import { gzipSync } from 'node:zlib';
import type { Page } from 'playwright-core';
import { expect, test } from 'vitest';
import type { HostRow } from '../src/api/types';
import { button, dialog, exportedCsv, field, finishDialog, HOURLY, row, signedInPage, startHub } from './harness';

function names(page: Page): Promise<string[]> {
  return page.getByRole('table', { name: 'Servers' }).getByRole('link').allInnerTexts();
}

test('hosts are searched, filtered and sorted, and the view survives a reload', async () => {
  const hub = await startHub();
  const { token } = await hub.addOnlineHost('web-2', { cpu_pct: 10 }, { env: 'prod' });
  await hub.addOnlineHost('web-10', { cpu_pct: 50 }, { env: 'prod' });
  await hub.addHost('db-1', { env: 'production' });
  const page = await signedInPage(hub.url);
  await expect.poll(() => names(page)).toEqual(['db-1', 'web-2', 'web-10']);
  expect(await row(page, 'db-1').innerText()).not.toContain('0%');

  await button(page, 'CPU').click();
  await expect.poll(() => names(page)).toEqual(['web-10', 'web-2', 'db-1']);
  await hub.report(token, { cpu_pct: 90 });
  await expect.poll(() => names(page)).toEqual(['web-2', 'web-10', 'db-1']);

  await button(page, 'Actions for web-2').click();
  await hub.report(token, { cpu_pct: 7 });
  await row(page, 'web-2').getByText('7%').waitFor();
  expect(await names(page), 'an open menu holds the order').toEqual(['web-2', 'web-10', 'db-1']);
  await page.keyboard.press('Escape');

  await button(page, 'Pending 1').click();
  await expect.poll(() => names(page)).toEqual(['db-1']);
  await button(page, 'All 3').click();
  await row(page, 'web-2').getByText('env=prod').click();
  await expect.poll(() => names(page)).toEqual(['web-10', 'web-2']);
  await page.reload();
  await expect.poll(() => names(page)).toEqual(['web-10', 'web-2']);
  await page.getByRole('link', { name: 'Servers' }).click();
  await expect.poll(() => names(page)).toEqual(['db-1', 'web-2', 'web-10']);
});

test('a long table draws only the rows on screen, down to its last', async () => {
  const hub = await startHub();
  for (let number = 1; number <= 200; number++) await hub.addHost(`node-${number}`);
  const page = await signedInPage(hub.url);
  await row(page, 'node-1').waitFor();
  expect((await names(page)).length).toBeLessThan(50);
  await page.keyboard.press('End');
  await row(page, 'node-200').waitFor();
  expect((await names(page)).length).toBeLessThan(50);
});

test('chosen columns are remembered, and the table exports with formulas as text', async () => {
  const hub = await startHub();
  await hub.addOnlineHost('cold', { ...HOURLY, temp_c: -5 }, { rack: '=1+1' });
  const page = await signedInPage(hub.url);
  await button(page, 'Columns').click();
  for (const title of ['OS', 'Temperature', 'Label: rack']) await field(dialog(page), title).click();
  await finishDialog(page, 'Done');
  await page.reload();
  await row(page, 'cold').getByText('-5 °C').waitFor();
  await button(page, 'Label: rack').waitFor();
  expect(await button(page, 'OS').count()).toBe(0);
  expect((await exportedCsv(page, 'Servers'))[1]).toMatch(/^cold,online,.*,-5,.*,'=1\+1$/);
});

test('many hosts are labelled, silenced and deleted, through a rate limit and a failure', async () => {
  const hub = await startHub();
  const failing = await hub.addHost('web-1', { old: 'yes' });
  for (const name of ['web-2', 'web-3', 'db-1']) await hub.addHost(name, { old: 'yes', env: 'prod' });
  const page = await signedInPage(hub.url);
  const act = (name: string): Promise<void> => button(page.getByRole('group', { name: 'Selection' }), name).click();
  await page.getByRole('searchbox').fill('web');
  await button(page, 'Select').click();
  await field(page, 'All 3 that match').check();

  await page.route(`**/v1/hosts/${failing.id}`, (route) => route.fulfill({ status: 500, body: 'the disk is full' }));
  await act('Labels');
  await field(page, 'Add or replace').fill('tier=front');
  await field(dialog(page), 'old').check();
  await button(page, 'Change labels').click();
  await dialog(page).getByText('2 of 3 done. 1 failed.').waitFor();
  await dialog(page).getByRole('row', { name: 'web-1 The disk is full' }).waitFor();
  await finishDialog(page, 'Done');
  const labels = (await hub.list<HostRow>('/v1/hosts')).map((host) => [host.name, Object.keys(host.labels).join()]);
  expect(Object.fromEntries(labels)).toEqual({
    'db-1': 'env,old',
    'web-1': 'old',
    'web-2': 'env,tier',
    'web-3': 'env,tier',
  });

  await field(page, 'Select web-1').uncheck();
  await page.route('**/v1/silences', (route) => route.fulfill({ status: 429, headers: { 'Retry-After': '1' } }), {
    times: 1,
  });
  await act('Silence');
  await button(dialog(page), 'Silence').click();
  await finishDialog(page, 'Done');
  expect(await hub.list('/v1/silences')).toHaveLength(2);

  await act('Delete');
  await button(dialog(page), 'Delete').click();
  await finishDialog(page, 'Done');
  await page.getByRole('searchbox').fill('');
  await expect.poll(() => names(page)).toEqual(['db-1', 'web-1']);
});

test('the first load is at most 250 kB gzipped, all of it from the hub', async () => {
  const hub = await startHub();
  const page = await signedInPage(hub.url);
  await page.getByText('No hosts yet').waitFor();
  const urls = await page.evaluate(() => performance.getEntriesByType('resource').map(({ name }) => name));
  expect(urls.filter((url) => !url.startsWith(hub.url))).toEqual([]);

  const files = new Set([hub.url, ...urls.filter((url) => !/\/v1\//.test(url))]);
  const sizes = await Promise.all(
    [...files].map(async (url) => gzipSync(await (await fetch(url)).arrayBuffer()).length),
  );
  expect(files.size).toBeGreaterThan(3);
  expect(sizes.reduce((sum, size) => sum + size)).toBeLessThanOrEqual(250_000);
});
