/** A sensitive change in an older session requires re-authentication, and is then retried. */
import { setTimeout as sleep } from 'node:timers/promises';
import type { Locator, Page } from 'playwright-core';
import { expect, test } from 'vitest';
import type { ApiToken } from '../src/api/types';
import {
  button,
  dialog,
  expectAccessible,
  expectNothingInWebStorage,
  field,
  newPage,
  OWNER,
  row,
  shownText,
  signedInPage,
  startHub,
  turnOnOwners2fa,
  type Hub,
} from './harness';
import { hubWithProvider, signInAtProvider } from './harness/oidc';

const REAUTH_AFTER_MS = 2_000;
const env = { FLEETWARD_REAUTH_AFTER: `${REAUTH_AFTER_MS / 1000}s` };

function promptOf(page: Page): Locator {
  return page.getByRole('dialog', { name: 'Confirm your identity' });
}

async function tokenNames(hub: Hub): Promise<string[]> {
  const tokens = await hub.list<ApiToken>('/v1/api-tokens');
  return tokens.map(({ name }) => name);
}

/** Submits a new API token once the login is no longer recent. */
async function submitTokenLate(page: Page, name: string): Promise<void> {
  await button(page, 'New token').click();
  await field(dialog(page), 'Name').fill(name);
  await sleep(REAUTH_AFTER_MS);
  await button(dialog(page), 'Create token').click();
  await promptOf(page).waitFor();
}

async function confirmWith(page: Page, label: string, text: string): Promise<void> {
  await field(promptOf(page), label).fill(text);
  const response = page.waitForResponse('**/v1/reauth');
  await button(promptOf(page), 'Confirm').click();
  await response;
}

test('a wrong password is denied, and the right one retries the request with what was typed', async () => {
  const hub = await startHub({ env });
  const page = await signedInPage(`${hub.url}/settings/api-tokens`);
  await submitTokenLate(page, 'grafana');
  await expectAccessible(page);

  await confirmWith(page, 'Your password', 'not the password');
  expect(await promptOf(page).getByRole('alert').innerText()).toMatch(/password/i);
  expect(await tokenNames(hub)).toEqual([]);

  await confirmWith(page, 'Your password', OWNER.password);
  expect(await hub.statusFor(await shownText(page, 'Token'), 'GET', '/v1/hosts')).toBe(200);
  expect(await tokenNames(hub)).toEqual(['grafana']);
  await expectNothingInWebStorage(page);
});

test('cancelling leaves the form as it was, and the fifth wrong password ends the session', async () => {
  const hub = await startHub({ env });
  const page = await signedInPage(`${hub.url}/settings/api-tokens`);
  await submitTokenLate(page, 'grafana');
  await page.keyboard.press('Escape');
  await dialog(page).getByRole('alert').getByText('you did not confirm').waitFor();
  expect(await field(dialog(page), 'Name').inputValue()).toBe('grafana');
  await expect.poll(() => page.evaluate(() => document.activeElement?.textContent)).toBe('Create token');

  await button(dialog(page), 'Create token').click();
  for (let tries = 0; tries < 5; tries++) await confirmWith(page, 'Your password', 'not the password');
  await page.getByRole('heading', { name: 'Sign in to Fleetward' }).waitFor();
  expect(await dialog(page).count()).toBe(0);
  expect(await tokenNames(hub)).toEqual([]);
});

test('a user with 2FA confirms with a code, and makes scripts re-authenticate too', async () => {
  const hub = await startHub({ env });
  const [first = '', second = ''] = await turnOnOwners2fa(hub);
  const page = await newPage();
  await page.goto(`${hub.url}/security/policies`);
  await field(page, 'Username').fill(OWNER.username);
  await field(page, 'Password').fill(OWNER.password);
  await button(page, 'Sign in').click();
  await field(page, 'One-time code').fill(first);
  await button(page, 'Sign in').click();
  await page.getByText('Browsers only').waitFor();
  // This login's own first step had no code, and is no reason to warn.
  expect(await page.getByText('without a 2FA code').count()).toBe(0);

  await sleep(REAUTH_AFTER_MS);
  await button(page, 'Require for scripts too').click();
  await button(promptOf(page), 'Use your password instead').click();
  await field(promptOf(page), 'Your password').waitFor();
  await button(promptOf(page), 'Use a 2FA code instead').click();
  await confirmWith(page, 'One-time code', first);
  await promptOf(page).getByText('The code is wrong, or has been used').waitFor();
  await confirmWith(page, 'One-time code', second);
  await page.getByText('Browsers and scripts').waitFor();
  expect(await hub.asOwner('GET', '/v1/reauth-policy')).toMatchObject({ all_sessions: true });
});

test('single sign-on comes back to the page that was asked for, and re-authenticates in a popup', async () => {
  const afterMs = 4_000;
  const hub = await hubWithProvider({ ops: ['admins'] }, { FLEETWARD_REAUTH_AFTER: `${afterMs / 1000}s` });
  const page = await newPage();
  await page.goto(`${hub.url}/settings/api-tokens`);
  await page.getByRole('link', { name: 'Sign in with SSO' }).click();
  await signInAtProvider(page, 'ops');
  await page.getByRole('heading', { name: 'API tokens' }).waitFor();
  await expectNothingInWebStorage(page);

  await sleep(afterMs - REAUTH_AFTER_MS);
  await submitTokenLate(page, 'grafana');
  await page.context().clearCookies({ domain: 'localhost' });
  const [popup] = await Promise.all([page.waitForEvent('popup'), button(promptOf(page), 'Sign in again').click()]);
  await signInAtProvider(popup, 'ops');
  expect(await hub.statusFor(await shownText(page, 'Token'), 'GET', '/v1/hosts')).toBe(200);
  expect(popup.isClosed()).toBe(true);
  await button(dialog(page), 'Done').click();
  await row(page, 'grafana').waitFor();
  await page.getByText('Live', { exact: true }).waitFor();
});

test('a request is not retried when somebody else signs in through the popup', async () => {
  const hub = await hubWithProvider({ ops: ['admins'], other: ['admins'] }, env);
  const page = await newPage();
  await page.goto(`${hub.url}/settings/api-tokens`);
  await page.getByRole('link', { name: 'Sign in with SSO' }).click();
  await signInAtProvider(page, 'ops');
  await submitTokenLate(page, 'grafana');
  await page.context().clearCookies({ domain: 'localhost' });
  const [popup] = await Promise.all([page.waitForEvent('popup'), button(promptOf(page), 'Sign in again').click()]);
  await signInAtProvider(popup, 'other');
  await button(page, 'User menu for other').waitFor();
  expect(await dialog(page).count()).toBe(0);
  expect(await tokenNames(hub)).toEqual([]);
});
