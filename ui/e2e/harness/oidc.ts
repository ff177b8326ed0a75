/** A real OpenID Connect provider on loopback. */
import { once } from 'node:events';
import { createServer } from 'node:http';
import Provider from 'oidc-provider';
import type { Page } from 'playwright-core';
import { onTestFinished } from 'vitest';
import { button } from './browser';
import { Hub } from './hub';
import { freePort } from './process';

const CLIENT = { client_id: 'fleetward', client_secret: 'a secret: with + odd % characters' };

/** `groups` says who is in which, and may be changed later. Gives the hub's settings for this provider. */
async function startProvider(hubUrl: string, groups: Record<string, string[]>): Promise<Record<string, string>> {
  const port = await freePort();
  // Another site than the hub's, as a real provider is.
  const issuer = `http://localhost:${port}`;
  const provider = new Provider(issuer, {
    clients: [{ ...CLIENT, redirect_uris: [`${hubUrl}/api/oidc/callback`] }],
    pkce: { required: () => true },
    claims: { profile: ['preferred_username', 'groups'], email: ['email'] },
    findAccount: (_, id) => ({
      accountId: id,
      claims: () => ({ sub: `id-${id}`, preferred_username: id, groups: groups[id] }),
    }),
  });
  // Its own login page would load a font from another site.
  provider.use(async (context, next) => {
    await next();
    if (typeof context.body === 'string') context.body = context.body.replace(/@import url\([^)]*\);/g, '');
  });
  const server = createServer(provider.callback()).listen(port, '127.0.0.1');
  await once(server, 'listening');
  onTestFinished(() => void server.close().closeAllConnections());
  return {
    FLEETWARD_OIDC_ISSUER: issuer,
    FLEETWARD_OIDC_CLIENT_ID: CLIENT.client_id,
    FLEETWARD_OIDC_CLIENT_SECRET: CLIENT.client_secret,
  };
}

export async function hubWithProvider(
  groups: Record<string, string[]>,
  more: Record<string, string> = {},
): Promise<Hub> {
  const url = `http://127.0.0.1:${await freePort()}`;
  const roles = 'staff=viewer,sre=operator,admins=owner';
  const env = { ...(await startProvider(url, groups)), FLEETWARD_OIDC_ROLES: roles, ...more };
  const hub = new Hub({ args: ['--public-url', url], env });
  hub.url = url;
  await hub.start();
  return hub;
}

export async function signInAtProvider(page: Page, name: string): Promise<void> {
  await page.locator('[name=login]').fill(name);
  await page.locator('[name=password]').fill('any');
  await button(page, 'Sign-in').click();
  await button(page, 'Continue').click();
}
