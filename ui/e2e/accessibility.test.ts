/** Every page, dialog and overlay under axe: empty and full, in both themes, and at the width of a small phone. */
import type { Page } from 'playwright-core';
import { expect, test } from 'vitest';
import {
  accessibilityViolations,
  button,
  newPage,
  overlays,
  PAGES,
  signedInPage,
  signIn,
  startSeededHub,
  startHub,
  visitAll,
  allViews,
} from './harness';

const DESKTOP = 1440;
const PHONE = 320;

type Look = readonly [theme: 'light' | 'dark', width: number];

/** Continues after a violation, so that one run reports them all. */
async function check(page: Page, name: string, looks: Look[]): Promise<void> {
  for (const [colorScheme, width] of looks) {
    await page.emulateMedia({ colorScheme });
    await page.setViewportSize({ width, height: 900 });
    // A status page has no script, and follows the system's theme by CSS alone.
    const hasScript = !page.url().includes('/status/');
    if (hasScript) await page.locator(`html[data-theme=${colorScheme}]`).waitFor({ state: 'attached' });
    expect.soft(await accessibilityViolations(page), `${name}, ${colorScheme}, ${width}px`).toEqual([]);
  }
}

test('every page of an empty hub passes', async () => {
  const looks: Look[] = [
    ['light', PHONE],
    ['dark', DESKTOP],
  ];
  const hub = await startHub();
  const page = await newPage();
  await page.goto(hub.url);
  await button(page, 'Sign in').waitFor();
  await check(page, 'Sign in', looks);
  await signIn(page);
  await visitAll(page, PAGES, ({ name }) => check(page, name, looks));

  await page.getByRole('link', { name: 'Settings' }).click();
  const links = page.getByRole('navigation', { name: 'Settings' }).getByRole('link');
  const tabs = PAGES.filter(({ path }) => path.startsWith('/settings/')).map(({ name }) => name);
  await expect.poll(() => links.allInnerTexts(), { message: 'PAGES lists every tab' }).toEqual(tabs);

  const { token } = await hub.asOwner<{ token: string }>('POST', '/v1/popout-tokens', {
    permissions: ['monitoring:read'],
  });
  await visitAll(page, overlays(token), ({ name }) => check(page, name, looks));
});

test('every page, dialog and overlay of a full hub passes, with names that are long and cannot break', async () => {
  const looks: Look[] = [
    ['dark', PHONE],
    ['light', DESKTOP],
  ];
  const seeded = await startSeededHub((plain) => `${plain}_${'x'.repeat(44)}`);
  const page = await signedInPage(seeded.hub.url);
  await visitAll(page, allViews(seeded), ({ name }) => check(page, name, looks));
}, 240_000);

test('on a phone, a menu leads to each settings tab', async () => {
  const hub = await startHub();
  const page = await signedInPage(`${hub.url}/settings`, undefined, { viewport: { width: PHONE, height: 640 } });
  await button(page, 'Settings: Hosts').click();
  await check(page, 'The menu', [['light', PHONE]]);
  await page.getByRole('menuitemradio', { name: 'Audit log' }).click();
  await page.getByRole('heading', { name: 'Audit log' }).waitFor();
});

test('the chosen theme survives a reload', async () => {
  const hub = await startHub();
  const page = await signedInPage(hub.url, undefined, { colorScheme: 'light' });
  const scheme = (): Promise<string> => page.evaluate(() => getComputedStyle(document.documentElement).colorScheme);
  expect(await scheme()).toBe('normal');
  await button(page, 'User menu for admin').click();
  await page.getByRole('menuitemradio', { name: 'Dark theme' }).click();
  await expect.poll(scheme).toBe('dark');
  await page.reload();
  await expect.poll(scheme).toBe('dark');
});
