import type { Page } from 'playwright-core';
import { expect, test } from 'vitest';
import {
  button,
  codeOf,
  dialog,
  expectAccessible,
  expectNothingInWebStorage,
  field,
  findings,
  finishDialog,
  newPage,
  OWNER,
  row,
  signedInPage,
  startHub,
  type Hub,
} from './harness';
import { hubWithProvider, signInAtProvider } from './harness/oidc';

function shown(page: Page, label: string): Promise<string> {
  return page.getByRole('group', { name: label, exact: true }).locator('code').innerText();
}

async function enterCode(page: Page, code: string, submit = 'Sign in'): Promise<void> {
  await field(page, 'One-time code').fill(code);
  await button(page, submit).click();
}

/** Completes 2FA setup, from its first step. */
async function setUpTwoFactor(page: Page): Promise<{ key: string; usedCode: string; recoveryCode: string }> {
  await button(page, 'Continue').click();
  const key = await shown(page, 'Key');
  await expectAccessible(page);
  const usedCode = codeOf(key, 0);
  await enterCode(page, usedCode, 'Turn on');
  const [recoveryCode = ''] = (await shown(page, 'Recovery codes')).split('\n');
  await button(page, 'Done').click();
  return { key, usedCode, recoveryCode };
}

function inApp(page: Page): Promise<void> {
  return page.getByRole('navigation', { name: 'Main' }).waitFor();
}

function statusOfGet(page: Page, url: string): Promise<number> {
  return page.request.get(url).then((response) => response.status());
}

test('2FA is set up and then required at sign-in, and a used code is rejected', async () => {
  const hub = await startHub();
  const settings = await signedInPage(`${hub.url}/settings/profile`);
  await button(settings, 'Set up').click();
  await field(dialog(settings), 'Password').fill(OWNER.password);
  const { key, usedCode } = await setUpTwoFactor(settings);
  await expectNothingInWebStorage(settings);

  const page = await newPage();
  await page.goto(hub.url);
  await field(page, 'Username').fill(OWNER.username);
  await field(page, 'Password').fill(OWNER.password);
  await button(page, 'Sign in').click();
  await enterCode(page, usedCode);
  await page.getByText('The code is wrong, or has been used').waitFor();
  expect(await statusOfGet(page, `${hub.url}/v1/session`)).toBe(401);
  await enterCode(page, codeOf(key, 1));
  await inApp(page);
});

async function throughProvider(hub: Hub, name: string): Promise<Page> {
  const page = await newPage();
  await page.goto(hub.url);
  await page.getByRole('link', { name: 'Sign in with SSO' }).click();
  await signInAtProvider(page, name);
  await page.waitForURL((url) => url.origin === hub.url);
  return page;
}

async function userOf(page: Page, hub: Hub): Promise<string> {
  await inApp(page);
  const { user } = await (await page.request.get(`${hub.url}/v1/session`)).json();
  return `${user.username} ${user.role}`;
}

test('single sign-on maps groups to roles, and never takes over a local user', async () => {
  const groups = { ops: ['staff', 'sre'], admin: ['staff'], guest: ['visitors'] };
  const hub = await hubWithProvider(groups);
  const first = await throughProvider(hub, 'ops');
  expect(await userOf(first, hub)).toBe('ops operator');
  expect(await userOf(await throughProvider(hub, 'admin'), hub)).toBe('admin-2 viewer');
  await (await throughProvider(hub, 'guest')).getByText('groups has a role on this hub').waitFor();
  expect((await hub.send('POST', '/v1/session', {}, { username: 'ops', password: '' })).status).toBe(401);

  groups.ops = [];
  await (await throughProvider(hub, 'ops')).getByText('groups has a role on this hub').waitFor();
  expect(await statusOfGet(first, `${hub.url}/v1/session`)).toBe(401);

  const forged = await newPage();
  await forged.goto(`${hub.url}/api/oidc/callback?code=stolen&state=guessed`);
  await forged.getByText('did not start in this browser').waitFor();
});

test('single sign-on does not skip required 2FA', async () => {
  const hub = await hubWithProvider({ ops: ['sre'] });
  await hub.asOwner('PATCH', '/v1/login-policy', { require_second_factor: true });
  const first = await throughProvider(hub, 'ops');
  await first.getByRole('heading', { name: 'Set up 2FA' }).waitFor();
  expect(await statusOfGet(first, `${hub.url}/v1/hosts`)).toBe(403);
  const { usedCode, recoveryCode } = await setUpTwoFactor(first);
  await inApp(first);

  const second = await throughProvider(hub, 'ops');
  await enterCode(second, usedCode);
  await second.getByText('The code is wrong, or has been used').waitFor();
  expect(await statusOfGet(second, `${hub.url}/v1/session`)).toBe(401);
  await enterCode(second, recoveryCode);
  expect(await userOf(second, hub)).toBe('ops operator');
});

test('one click reduces a full-access token to the scopes that it has used', async () => {
  const hub = await startHub();
  await hub.addOnlineHost('web-01');
  const { token } = await hub.addApiToken('grafana');
  expect(await hub.statusFor(token, 'GET', '/v1/hosts')).toBe(200);

  const page = await signedInPage(`${hub.url}/security`);
  await row(findings(page), 'grafana').getByTitle('monitoring:read').waitFor();
  await expectAccessible(page);
  await button(page, 'Effective access of grafana').click();
  await dialog(page).getByText('DELETE /v1/hosts/{id}', { exact: true }).waitFor();
  await dialog(page).getByText('web-01').waitFor();
  await expectAccessible(page);
  await finishDialog(page, 'Close');

  await button(page, 'Reduce scopes: grafana').click();
  await page.getByText('Nothing to fix').waitFor();
  expect(await hub.statusFor(token, 'GET', '/v1/hosts')).toBe(200);
  expect(await hub.statusFor(token, 'POST', '/v1/hosts', { name: 'new' })).toBe(403);
});
