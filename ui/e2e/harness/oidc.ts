/** A real OpenID Connect provider on loopback. */
import { once } from 'node:events';
import { createServer, type RequestListener } from 'node:http';
import Provider from 'oidc-provider';
import type { Page } from 'playwright-core';
import { onTestFinished } from 'vitest';
import { button } from './browser';
import { Hub } from './hub';
import { freePort } from './process';

const CLIENT = { client_id: 'fleetward', client_secret: 'a secret: with + odd % characters' };

/** Until the test ends. */
export async function serve(handler: RequestListener, port: number): Promise<void> {
  const server = createServer(handler).listen(port, '127.0.0.1');
  await once(server, 'listening');
  onTestFinished(() => void server.close().closeAllConnections());
}

export interface WorkloadProvider {
  issuer: string;
  tokenFor: (client: 'deploy' | 'stranger', audience: string) => Promise<string>;
}

/** It gives programs signed tokens, as a CI system does its jobs. */
export async function startWorkloadProvider(): Promise<WorkloadProvider> {
  const port = await freePort();
  const issuer = `http://127.0.0.1:${port}`;
  const client = {
    client_secret: 'secret',
    grant_types: ['client_credentials'],
    redirect_uris: [],
    response_types: [],
  };
  const provider = new Provider(issuer, {
    clients: ['deploy', 'stranger'].map((client_id) => ({ ...client, client_id })),
    features: {
      clientCredentials: { enabled: true },
      resourceIndicators: {
        getResourceServerInfo: (_, audience) => ({ scope: '', audience, accessTokenFormat: 'jwt' }),
      },
    },
  });
  await serve(provider.callback(), port);
  async function tokenFor(name: string, resource: string): Promise<string> {
    const response = await fetch(`${issuer}/token`, {
      method: 'POST',
      headers: { Authorization: `Basic ${btoa(`${name}:secret`)}` },
      body: new URLSearchParams({ grant_type: 'client_credentials', resource }),
    });
    return ((await response.json()) as { access_token: string }).access_token;
  }
  return { issuer, tokenFor };
}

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
  await serve(provider.callback(), port);
  return {
    FLEETWARD_OIDC_ISSUER: issuer,
    FLEETWARD_OIDC_CLIENT_ID: CLIENT.client_id,
    FLEETWARD_OIDC_CLIENT_SECRET: CLIENT.client_secret,
  };
}

export async function hubWithProvider(
  groups: Record<string, string[]>,
  more: Record<string, string> = {},
  name = '127.0.0.1',
): Promise<Hub> {
  const url = `http://127.0.0.1:${await freePort()}`;
  const publicUrl = url.replace('127.0.0.1', name);
  const roles = 'staff=viewer,sre=operator,admins=owner';
  const env = { ...(await startProvider(publicUrl, groups)), FLEETWARD_OIDC_ROLES: roles, ...more };
  const hub = new Hub({ args: ['--public-url', publicUrl], env });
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
