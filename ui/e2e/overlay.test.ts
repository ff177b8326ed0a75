/** Overlays on a wall screen, and in another site's frame. */
import { expect, test } from 'vitest';
import { expectAccessible, freePort, newPage, onLan, startHub, startNginx, type Hub } from './harness';

async function popoutToken(hub: Hub): Promise<string> {
  return (await hub.asOwner<{ token: string }>('POST', '/v1/popout-tokens', { permissions: ['monitoring:read'] }))
    .token;
}

test('an overlay survives a reload and a hub restart', async () => {
  const hub = await startHub();
  const host = await hub.addOnlineHost('db-1', { cpu_pct: 12 });
  const token = await popoutToken(hub);
  const page = await newPage({ colorScheme: 'dark' });

  for (const address of [
    `fleet?token=${token}&theme=light&size=large`,
    `host-DB-1?size=large&theme=light&token=${token}`,
  ]) {
    await page.goto(`${hub.url}/overlay/${address}`);
    await page.reload();
    await page.getByText('12%').waitFor();
    const look = await page.evaluate(() => {
      const [root, body, panel] = ['html', 'body', '.panel'].map((name) =>
        getComputedStyle(document.querySelector(name) as Element),
      );
      return [root?.backgroundColor, body?.backgroundColor, panel?.backgroundColor, body?.fontSize];
    });
    expect(look).toEqual(['rgba(0, 0, 0, 0)', 'rgba(0, 0, 0, 0)', 'rgb(255, 255, 255)', '24px']);
    await expectAccessible(page);
  }

  await hub.stop();
  await page.getByText('Reconnecting').waitFor();
  expect(await page.locator('input').count()).toBe(0);
  await hub.start();
  expect(await hub.report(host.token, { cpu_pct: 56 })).toBe(204);
  await page.getByText('56%').waitFor();
  expect(await page.getByText('Reconnecting').count()).toBe(0);

  expect(await hub.statusFor(token, 'DELETE', `/v1/hosts/${host.id}`)).toBe(403);
  expect(await hub.statusFor(token, 'GET', '/v1/shared-token')).toBe(403);
});

test('an allowed origin can frame an overlay but not the admin pages', async () => {
  const port = await freePort();
  const hub = await startHub({ args: ['--log-level', 'debug', '--frame-origins', `http://dashboard.test:${port}`] });
  await hub.addOnlineHost('db-1', { cpu_pct: 12 });
  const token = await popoutToken(hub);
  const link = `${onLan(hub.url)}/overlay/fleet?token=${token}`;
  const html = `<iframe name="overlay" src="${link}"></iframe><iframe name="admin" src="${onLan(hub.url)}/settings"></iframe>`;
  await startNginx(port, `location / { default_type text/html; return 200 '${html}'; }`);

  const page = await newPage();
  const blocked: string[] = [];
  page.on('requestfailed', (request) => blocked.push(`${request.url()} ${request.failure()?.errorText}`));
  await page.goto(`http://dashboard.test:${port}/`);
  await page.frameLocator('[name=overlay]').getByText('12%').waitFor();
  await expect.poll(() => blocked).toContain(`${onLan(hub.url)}/settings net::ERR_BLOCKED_BY_RESPONSE`);

  await page.goto(`http://stranger.test:${port}/`);
  await expect.poll(() => blocked).toContain(`${link} net::ERR_BLOCKED_BY_RESPONSE`);

  expect(await page.context().cookies()).toEqual([]);
  expect((await fetch(`${hub.url}/overlay/fleet?token=${token}`)).headers.get('Referrer-Policy')).toBe('no-referrer');
  expect(hub.log()).toContain('GET /overlay/');
  expect(hub.log()).not.toContain(token);
});
