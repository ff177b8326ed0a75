/** The Servers table: finding hosts in it, and what it costs to load. */
import { gzipSync } from 'node:zlib';
import type { Page } from 'playwright-core';
import { expect, test } from 'vitest';
import { button, row, signedInPage, startHub } from './harness';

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
