/** The Overview page. */
import type { Page } from 'playwright-core';
import { expect, test } from 'vitest';
import {
  button,
  exportedCsv,
  extraReadings,
  field,
  HOURLY,
  newPage,
  signedInPage,
  signIn,
  startHub,
  type Hub,
} from './harness';

async function startFleet(): Promise<Hub> {
  const hub = await startHub();
  const sized = { ...HOURLY, system: { cpu_count: 4 } };
  await hub.addOnlineHost('db-1', { ...sized, cpu_pct: 95, ram_pct: 10, ...extraReadings() }, { env: 'prod' });
  await hub.addOnlineHost('test-1', { ...sized, cpu_pct: 50, ram_pct: 90 }, { env: 'test' });
  await hub.addOnlineHost('web-1', { ...sized, cpu_pct: 5, ram_pct: 30 }, { env: 'prod' });
  return hub;
}

function hostsIn(page: Page, table: string): () => Promise<string[]> {
  return () => page.getByRole('table', { name: table }).getByRole('link').allInnerTexts();
}

test('hosts are totalled, grouped, ranked and compared, and the choices survive a reload', async () => {
  const hub = await startFleet();
  const page = await signedInPage(hub.url);
  await page.getByRole('link', { name: 'Overview' }).click();
  const top = hostsIn(page, 'Top hosts');
  await page.getByText('6 of 12 cores').waitFor();
  await expect.poll(top).toEqual(['db-1', 'test-1', 'web-1']);

  await field(page, 'Metric').selectOption('ram_pct');
  await field(page, 'Group by').selectOption('env');
  await page.getByRole('table', { name: 'Memory by env' }).getByRole('row', { name: 'prod 2 10% 20% 30%' }).waitFor();
  await field(page, 'Labels').fill('env=prod');
  await page.getByText('4 of 8 cores').first().waitFor();
  await button(page, '1h').click();
  await button(page, 'Max').click();
  await expect.poll(top).toEqual(['web-1', 'db-1']);
  await field(page, 'Compare web-1').check();
  await field(page, 'Compare').fill('db-1');
  await page.keyboard.press('Enter');
  await button(page, 'Stop comparing db-1').waitFor();

  await page.reload();
  await page.getByRole('img', { name: /^Memory by host chart: (?=.*web-1 from 30%)(?=.*db-1 from 10%)/ }).waitFor();
  await expect.poll(top).toEqual(['web-1', 'db-1']);
  expect(await exportedCsv(page, 'Top hosts')).toEqual(['host,resource,ram_pct', 'web-1,,30', 'db-1,,10']);

  await field(page, 'Metric').selectOption('custom');
  await field(page, 'Name').selectOption('mail_sent_total');
  await page.getByRole('table', { name: 'Top hosts' }).getByText('0.25/s').waitFor();
});

test('the heat map names and opens a host by mouse, by touch and as a table', async () => {
  const hub = await startFleet();
  const page = await signedInPage(`${hub.url}/overview`, undefined, { hasTouch: true });
  const map = page.getByRole('img', { name: /^CPU of 3 hosts/ });
  const tip = (): Promise<string> => page.getByRole('tooltip').innerText();
  await map.hover();
  await expect.poll(tip).toBe('test-1 50%');
  await map.click();
  await page.getByRole('heading', { name: 'test-1' }).waitFor();

  await page.mouse.move(0, 0);
  await page.goBack();
  const position = { x: 5, y: 5 };
  await map.tap({ position });
  await expect.poll(tip).toMatch(/^db-1\s+95%$/);
  await map.tap({ position });
  await page.getByRole('heading', { name: 'db-1' }).waitFor();

  await page.goBack();
  await field(page, 'Reading').selectOption('Memory');
  await button(page, 'Table').click();
  await expect.poll(hostsIn(page, 'Hosts by Memory')).toEqual(['test-1', 'web-1', 'db-1']);
});

test('a range is read once a minute, and disks that will fill are listed', async () => {
  const hub = await startFleet();
  const page = await newPage();
  // A real forecast needs hours of history.
  const disk = { host_id: 1, host_name: 'db-1', mount: '/srv', used_pct: 80, growth_pct_per_day: 8, days_left: 2.5 };
  await page.route('**/v1/fleet/filling-disks*', (route) =>
    route.fulfill({ json: { items: [disk], next_cursor: null } }),
  );
  await page.clock.install();
  let reads = 0;
  page.on('request', (request) => {
    const url = new URL(request.url());
    if (url.pathname === '/v1/fleet/top') reads++;
  });
  await page.goto(`${hub.url}/overview?range=24h`);
  await signIn(page);
  await page.getByRole('row', { name: 'db-1 /srv 80% 8% a day 2.5 days' }).waitFor();
  await expect.poll(hostsIn(page, 'Top hosts')).toHaveLength(3);
  await page.clock.fastForward(25_000);
  await page.evaluate(async () => (await fetch('/v1/hub')).status);
  expect(reads).toBe(1);
  await page.clock.fastForward(40_000);
  await expect.poll(() => reads).toBe(2);
});
