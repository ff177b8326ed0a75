/** Markup in what people and agents send is shown as it was written, and never becomes part of a page. */
import { expect, test } from 'vitest';
import { signedInPage, startHub } from './harness';

const hostile = (mark: string): string => `"'><img src=x data-planted>${mark}`;

test('hostile names, labels and messages stay text in pages and overlays', async () => {
  const hub = await startHub();
  const report = {
    cpu_pct: 5,
    system: { os: hostile('os') },
    disks: [{ mount: hostile('mount'), total_bytes: 100, used_bytes: 5, used_pct: 5 }],
    containers: [{ id: 'c1', name: hostile('container'), image: hostile('image'), state: 'running' }],
    smart: [{ device: hostile('drive'), passed: false }],
  };
  const { host } = await hub.addOnlineHost('db-1', report, { env: hostile('label') });
  const popout = { label: hostile('popout'), permissions: ['monitoring:read'] };
  const { token } = await hub.asOwner<{ token: string }>('POST', '/v1/tokens', popout);
  const page = await signedInPage(hub.url);
  await page.getByRole('table', { name: 'Servers' }).waitFor();

  for (const [path, marks] of [
    ['/', ['label']],
    [`/hosts/${host.id}`, ['os', 'mount', 'container', 'label']],
    ['/containers', ['container', 'image']],
    ['/alerts', ['drive']],
    ['/settings/audit', ['popout']],
    [`/overlay/alerts?token=${token}`, ['drive']],
  ] as const) {
    await page.goto(hub.url + path);
    for (const mark of marks) await page.getByText(hostile(mark)).first().waitFor({ state: 'attached' });
    expect(await page.locator('[data-planted]').count(), path).toBe(0);
  }
});
