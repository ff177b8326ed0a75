/** Every page, with data in it, under axe: in both themes, and at the width of a small phone. */
import { expect, test } from 'vitest';
import {
  button,
  dialog,
  expectAccessible,
  field,
  FULL_REPORT,
  newPage,
  signedInPage,
  signIn,
  startHub,
} from './harness';

test.each([
  ['light', 1440],
  ['dark', 1440],
  ['light', 320],
] as const)('every page passes axe in the %s theme at %ipx', async (colorScheme, width) => {
  const hub = await startHub();
  await hub.addOnlineHost('nas', FULL_REPORT, { env: 'prod' });
  await hub.addHost('a-host-with-a-rather-long-name.internal.example');
  await hub.asOwner('POST', '/api/security/tokens', { name: 'legacy' });
  await hub.asOwner('POST', '/v1/tokens', { label: 'wall', permissions: ['monitoring:read'] });
  await hub.asOwner('POST', '/api/admin/registration-tokens', { name: 'rack 4' });
  const page = await newPage({ colorScheme, viewport: { width, height: 900 } });
  const check = async (): Promise<void> => {
    await page.getByText('Loading…').first().waitFor({ state: 'detached' });
    await expectAccessible(page);
  };

  await page.goto(hub.url);
  await button(page, 'Sign in').waitFor();
  await check();
  await signIn(page);
  const nas = page.getByRole('table', { name: 'Servers' }).getByRole('link', { name: 'nas' });
  await nas.waitFor();
  await check();

  await button(page, 'Add host').click();
  await check();
  await field(dialog(page), 'Name').fill('db-1');
  await page.keyboard.press('Enter');
  await dialog(page)
    .getByRole('tab', { name: /Compose/ })
    .waitFor();
  await check();
  await page.keyboard.press('Escape');

  await nas.click();
  await page.getByRole('img', { name: /^CPU chart/ }).waitFor();
  await check();

  await page.getByRole('link', { name: 'Settings' }).click();
  const tabs = page.getByRole('navigation', { name: 'Settings' }).getByRole('link');
  await tabs.first().waitFor();
  for (const tab of await tabs.all()) {
    await tab.click();
    await page.getByRole('heading', { level: 1, name: await tab.innerText() }).waitFor();
    await check();
  }
  await page.getByRole('link', { name: 'API tokens' }).click();
  await button(page, 'Edit legacy').click();
  await check();
});

test('a chosen theme outlasts a reload', async () => {
  const hub = await startHub();
  const page = await signedInPage(hub.url, undefined, { colorScheme: 'light' });
  const scheme = (): Promise<string> => page.evaluate(() => getComputedStyle(document.documentElement).colorScheme);
  expect(await scheme()).toBe('normal');
  await button(page, 'Menu of admin').click();
  await page.getByRole('menuitemradio', { name: 'Dark theme' }).click();
  await expect.poll(scheme).toBe('dark');
  await page.reload();
  await expect.poll(scheme).toBe('dark');
});
