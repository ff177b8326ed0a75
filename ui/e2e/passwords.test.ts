/** Weak passwords are rejected, and a user is warned when someone else may know theirs. */
import type { Page } from 'playwright-core';
import { expect, test } from 'vitest';
import {
  button,
  dialog,
  expectAccessible,
  field,
  finishDialog,
  newPage,
  OWNER,
  pickAction,
  signedInPage,
  startHub,
  turnOnOwners2fa,
} from './harness';

const WEAK = 'aaaaaaaaaaaa';
const STRONG = 'seven quiet herons at dusk';

async function expectRejected(page: Page, label: string, submit: string, password = WEAK): Promise<void> {
  await field(page, label).fill(password);
  await button(page, submit).click();
  expect(await page.getByRole('alert').innerText()).toContain('This password is easy to guess: it ');
}

test('the first owner cannot choose a weak password', async () => {
  const hub = await startHub({ fresh: true });
  const setupLink = /http\S+#code=\S+/;
  await expect.poll(() => hub.log()).toMatch(setupLink);
  const page = await newPage();
  await page.goto(setupLink.exec(hub.log())?.[0] ?? '');
  await expectRejected(page, 'Password', 'Create owner');
  expect(await (await hub.send('GET', '/v1/setup', {})).json()).toMatchObject({ has_owner: false });
});

test('each form on the Users page rejects a weak password, and users can change their own there', async () => {
  const hub = await startHub();
  await hub.addUser('the-night-shift', 'viewer');
  const page = await signedInPage(`${hub.url}/settings/users`);

  await button(page, 'New user').click();
  await field(dialog(page), 'Username').fill('ann');
  await expectRejected(page, 'Password', 'Create user');
  await finishDialog(page, 'Cancel');

  await pickAction(page, 'the-night-shift', 'Reset password');
  await expectRejected(page, 'New password', 'Reset password', 'the-night-shift');
  await finishDialog(page, 'Cancel');

  await button(page, 'New account').click();
  await field(dialog(page), 'Account name').fill('Second team');
  await field(dialog(page), 'Owner’s username').fill('bob');
  await expectRejected(page, 'Owner’s password', 'Create account');
  await finishDialog(page, 'Cancel');

  await pickAction(page, 'admin', 'Change password');
  await field(dialog(page), 'Current password').fill(OWNER.password);
  await expectRejected(page, 'New password', 'Change password');
  await field(dialog(page), 'New password').fill(STRONG);
  await finishDialog(page, 'Change password');
  expect((await hub.send('POST', '/v1/session', {}, { ...OWNER, password: STRONG })).status).toBe(201);
});

test('a password that was sent without a 2FA code is a warning, until it is changed', async () => {
  const hub = await startHub();
  const [recoveryCode = ''] = await turnOnOwners2fa(hub);
  for (let tries = 0; tries < 3; tries++) expect((await hub.send('POST', '/v1/session', {}, OWNER)).status).toBe(401);

  const page = await newPage();
  await page.goto(hub.url);
  await field(page, 'Username').fill(OWNER.username);
  await field(page, 'Password').fill(OWNER.password);
  await button(page, 'Sign in').click();
  await field(page, 'One-time code').fill(recoveryCode);
  await button(page, 'Sign in').click();
  const warning = page.getByRole('alert').filter({ hasText: 'without a 2FA code' });
  expect(await warning.innerText()).toContain('3 times from 127.0.0.1');
  await expectAccessible(page);

  await button(warning, 'Change your password').click();
  await field(dialog(page), 'Current password').fill(OWNER.password);
  await field(dialog(page), 'New password').fill(STRONG);
  await finishDialog(page, 'Change password');
  await warning.waitFor({ state: 'detached' });
});
