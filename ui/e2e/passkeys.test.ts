/** Passkeys, with Chromium's virtual authenticator. */
import { setTimeout as sleep } from 'node:timers/promises';
import type { Page } from 'playwright-core';
import { expect, test } from 'vitest';
import {
  button,
  dialog,
  expectAccessible,
  expectNothingInWebStorage,
  field,
  finishDialog,
  freePort,
  newPage,
  onLan,
  OWNER,
  row,
  shownText,
  signedInPage,
  signIn,
  startHub,
  type Hub,
} from './harness';
import { hubWithProvider, serve, signInAtProvider } from './harness/oidc';

const REAUTH_AFTER_MS = 2_000;

function byName(hub: Hub): string {
  return onLan(hub.url, 'localhost');
}

async function pageWithAuthenticator(url: string): Promise<Page> {
  const page = await newPage();
  const devTools = await page.context().newCDPSession(page);
  await devTools.send('WebAuthn.enable');
  await devTools.send('WebAuthn.addVirtualAuthenticator', {
    options: {
      protocol: 'ctap2',
      transport: 'internal',
      hasResidentKey: true,
      hasUserVerification: true,
      isUserVerified: true,
    },
  });
  await page.goto(url);
  return page;
}

async function ownerWithPasskey(hub: Hub): Promise<Page> {
  const page = await pageWithAuthenticator(`${byName(hub)}/settings/profile`);
  await signIn(page);
  await button(page, 'Add passkey').click();
  await field(dialog(page), 'Name').fill('Laptop');
  await field(dialog(page), 'Password').fill(OWNER.password);
  await expectAccessible(page);
  await finishDialog(page, 'Add passkey');
  await row(page, 'Laptop').waitFor();
  return page;
}

async function signOut(page: Page, username = OWNER.username): Promise<void> {
  await button(page, `User menu for ${username}`).click();
  await page.getByRole('menuitem', { name: 'Sign out' }).click();
  await page.getByRole('heading', { name: 'Sign in to Fleetward' }).waitFor();
}

function inApp(page: Page): Promise<void> {
  return page.getByRole('navigation', { name: 'Main' }).waitFor();
}

async function loginError(hub: Hub, assertion: unknown): Promise<string> {
  const response = await hub.send('POST', '/v1/passkey-login', {}, assertion);
  expect(response.status).toBe(401);
  return ((await response.json()) as { detail: string }).detail;
}

test('a passkey is added, signs in, is the second factor and re-authenticates, and no assertion works twice', async () => {
  const hub = await startHub({ env: { FLEETWARD_REAUTH_AFTER: `${REAUTH_AFTER_MS / 1000}s` } });
  const page = await ownerWithPasskey(hub);
  await expectAccessible(page);
  await signOut(page);
  const login = page.waitForRequest('**/v1/passkey-login');
  await button(page, 'Sign in with a passkey').click();
  await inApp(page);
  expect(await loginError(hub, (await login).postDataJSON())).toContain('challenge has been used');

  await signOut(page);
  expect((await hub.send('POST', '/v1/session', {}, OWNER)).status).toBe(401);
  await signIn(page);
  await expectNothingInWebStorage(page);

  await page.goto(`${byName(hub)}/settings/api-tokens`);
  await sleep(REAUTH_AFTER_MS);
  await button(page, 'New token').click();
  await field(dialog(page), 'Name').fill('after reauth');
  await button(dialog(page), 'Create token').click();
  const prompt = page.getByRole('dialog', { name: 'Confirm your identity' });
  await button(prompt, 'Use a passkey').click();
  expect(await hub.statusFor(await shownText(page, 'Token'), 'GET', '/v1/tokens/me')).toBe(200);
});

test('an assertion that another site of the same host obtained is refused', async () => {
  const hub = await startHub();
  const page = await ownerWithPasskey(hub);
  const port = await freePort();
  await serve(
    (_, response) => response.writeHead(200, { 'Content-Type': 'text/html' }).end('<title>Other</title>'),
    port,
  );
  async function assertionAt(url: string): Promise<unknown> {
    const challenge = await fetch(`${byName(hub)}/v1/passkey-challenges`, { method: 'POST' });
    const { ticket, options } = await challenge.json();
    await page.goto(url);
    const credential = await page.evaluate(async (json) => {
      const publicKey = PublicKeyCredential.parseRequestOptionsFromJSON(json);
      return ((await navigator.credentials.get({ publicKey })) as PublicKeyCredential).toJSON();
    }, options);
    return { ticket, credential };
  }
  expect(await loginError(hub, await assertionAt(`http://localhost:${port}/`))).toContain('for another address');
  expect((await hub.send('POST', '/v1/passkey-login', {}, await assertionAt(byName(hub)))).status).toBe(201);
});

test('the profile says why an address cannot have passkeys', async () => {
  const hub = await startHub();
  for (const [url, why] of [
    [hub.url, 'Passkeys need a host name'],
    [onLan(hub.url), 'Passkeys need HTTPS'],
  ] as const) {
    const page = await signedInPage(`${url}/settings/profile`);
    await page.getByText(why).waitFor();
    expect(await button(page, 'Add passkey').count()).toBe(0);
  }
});

test('with password login off, a new user’s password only leads to adding a passkey', async () => {
  const hub = await startHub();
  const newcomer = await hub.addUser('newcomer', 'viewer');
  const owner = await ownerWithPasskey(hub);
  await owner.goto(`${byName(hub)}/security/policies`);
  await button(owner, 'Turn off password login').click();
  await finishDialog(owner, 'Turn off');

  const page = await pageWithAuthenticator(byName(hub));
  await button(page, 'Sign in with a passkey').waitFor();
  await expectAccessible(page);
  await page.getByText('An owner has just given me a password').click();
  await field(page, 'Username').fill(newcomer.username);
  await field(page, 'Password').fill(newcomer.password);
  await button(page, 'Sign in').click();
  await page.getByRole('heading', { name: 'Add a passkey' }).waitFor();
  await field(page, 'Password').fill(newcomer.password);
  await button(page, 'Add passkey').click();
  await inApp(page);
  await signOut(page, newcomer.username);
  await button(page, 'Sign in with a passkey').click();
  await inApp(page);
  expect((await hub.send('POST', '/v1/session', {}, newcomer)).status).toBe(401);
});

test('for a user of single sign-on, a passkey is the second factor and never the whole login', async () => {
  const hub = await hubWithProvider({ ops: ['sre'] }, {}, 'localhost');
  const page = await pageWithAuthenticator(`${byName(hub)}/settings/profile`);
  await page.getByRole('link', { name: 'Sign in with SSO' }).click();
  await signInAtProvider(page, 'ops');
  await button(page, 'Add passkey').click();
  await finishDialog(page, 'Add passkey');
  await signOut(page, 'ops');
  await button(page, 'Sign in with a passkey').click();
  await page.getByText('log in with single sign-on').waitFor();
  await page.getByRole('link', { name: 'Sign in with SSO' }).click();
  await button(page, 'Use a passkey').click();
  await inApp(page);
});
