/** What a host runs: Proxmox guests, custom metrics and containers. */
import { expect, test } from 'vitest';
import {
  acceptLogViewer,
  button,
  exportedCsv,
  extraReadings,
  field,
  finishDialog,
  GUEST_MAC,
  HOURLY,
  proxmoxNode,
  row,
  signedInPage,
  startHub,
} from './harness';

test('a guest is listed under its node, links to its own host, and keeps its page after a migration', async () => {
  const hub = await startHub();
  const node = proxmoxNode();
  const first = await hub.addOnlineHost('pve1', { ...HOURLY, proxmox: node });
  await hub.addOnlineHost('billing-vm', { ...HOURLY, hardware: { primary_mac: GUEST_MAC } });
  const page = await signedInPage(`${hub.url}/hosts/${first.id}`);
  await page.getByRole('region', { name: 'Cluster homelab' }).getByText('Has quorum').waitFor();
  await row(page, 'offsite').getByText('Unavailable').waitFor();
  await row(page, 'billing').getByText('5h ago').waitFor();
  await row(page, 'wiki').getByText('Failed').waitFor();
  await row(page, 'Container 102').getByText('No job').waitFor();

  await page.getByRole('link', { name: 'Guests' }).click();
  await button(page, 'Running').click();
  await button(page, 'Running 2').waitFor();
  expect((await exportedCsv(page, 'Guests'))[1]).toMatch(/^100,billing,qemu,running,pve1,online,homelab,12,/);
  await page.getByRole('link', { name: 'billing-vm' }).click();
  await page.getByRole('link', { name: 'VM 100' }).click();
  await page.getByRole('img', { name: /^CPU chart: Used from 12%/ }).waitFor();

  const [moved, ...staying] = node.guests ?? [];
  await hub.report(first.token, { ...HOURLY, proxmox: { ...node, guests: staying } });
  await hub.addOnlineHost('pve2', { ...HOURLY, proxmox: { node: 'pve2', cluster: node.cluster, guests: [moved] } });
  await page.reload();
  await page.getByText('VM 100 on pve2').waitFor();
  await page.getByRole('img', { name: /^CPU chart: Used from 12%/ }).waitFor();
});

test('a host shows its custom metrics and rarer readings, few charts at first, and a rule can watch a series', async () => {
  const hub = await startHub();
  const extra = extraReadings();
  const many = Array.from({ length: 200 }, (_, number) => ({ name: `job_${number}_seconds`, value: number }));
  const custom = { ...extra.custom, series: [...(extra.custom?.series ?? []), ...many] };
  const { id } = await hub.addOnlineHost('mail', {
    ...HOURLY,
    ...extra,
    custom,
    cpu_pct: 3,
    smart: [{ device: '/dev/sdb', passed: true }],
  });
  const page = await signedInPage(`${hub.url}/hosts/${id}`);
  for (const text of ['3 security · Reboot needed', '40% of 500 GiB', 'OOM kills'])
    await page.getByText(text).waitFor();
  await row(page, '/dev/sdb').getByRole('cell', { name: '7%', exact: true }).waitFor();
  await row(page, 'smtp-port').getByText('No route to relay').waitFor();
  await row(page, 'apt.prom').getByText('line 3: no value').waitFor();
  expect(await page.getByRole('link', { name: 'Guests' }).count()).toBe(0);

  const charts = page.getByRole('img', { name: / chart: / });
  await expect.poll(() => charts.count()).toBe(4);
  await page.getByRole('button', { name: /more charts/ }).click();
  await page.getByRole('img', { name: /^Fans chart: CPU fan from 1,250 rpm/ }).waitFor();
  await page.getByRole('searchbox').fill('mail');
  await row(page, 'mail_queue_length{queue="deferred"}').getByText('1234567.125').waitFor();
  await page.getByRole('img', { name: /^mail_sent_total chart: Value from 0.25\/s/ }).waitFor();
  expect(await exportedCsv(page, 'mail_sent_total')).toEqual(['time,Value', expect.stringMatching(/Z,0.25$/)]);

  await page.goto(`${hub.url}/alerts?view=rules`);
  await page.getByRole('heading', { name: 'Proxmox' }).waitFor();
  await button(page, 'New rule').click();
  await field(page, 'Metric').selectOption('Custom metric');
  await page.locator('datalist option[value=mail_queue_length]').waitFor({ state: 'attached' });
  await field(page, 'Series').fill('mail_queue_length{queue="deferred"}');
  await field(page, 'Threshold').fill('100');
  await finishDialog(page, 'Save rule');
  await page.getByText('mail_queue_length{queue="deferred"} reaches 100').waitFor();
  await button(page, 'New rule').click();
  await field(page, 'Alert when').selectOption('guest_migrated');
  await field(page, 'Name').fill('Moved again');
  await finishDialog(page, 'Save rule');
  await row(page, 'Moved again').getByText('A guest moves to another node').waitFor();
});

test("a container's page has its charts, ports and project, and follows its log only on request", async () => {
  const hub = await startHub();
  const ports = [{ container_port: 80, protocol: 'tcp', host_address: '0.0.0.0', host_port: 8080 }];
  const containers = [
    { id: 'c1', name: 'app', state: 'running', cpu_pct: 4, ports, compose: { project: 'shop' }, log_allowed: true },
    { id: 'c2', name: 'vault', state: 'running', cpu_pct: 60 },
  ];
  const { token } = await hub.addOnlineHost('dock', { ...HOURLY, containers });
  const page = await signedInPage(`${hub.url}/containers`, await hub.addUser('otto', 'operator'));
  await page.getByRole('link', { name: 'vault' }).click();
  await page.getByText('container_logs').waitFor();
  await page.goBack();
  await page.getByRole('link', { name: 'app' }).click();
  await page.getByText('0.0.0.0:8080 → 80/tcp').waitFor();
  await page.getByRole('img', { name: 'CPU chart: Used from 4% to 4%' }).waitFor();
  expect(await hub.list('/v1/audit-events?action=container.log_viewed')).toEqual([]);

  await button(page, 'Follow log').click();
  const print = await acceptLogViewer(hub, token);
  const log = page.getByRole('log');
  const toEnd = (): Promise<number> => log.evaluate((box) => box.scrollHeight - box.scrollTop - box.clientHeight);
  await print(`${'line\n'.repeat(100)}\u001b[32mready\u001b[0m\n`);
  await expect.poll(() => log.innerText()).toMatch(/\nready\n$/);
  await expect.poll(toEnd).toBeLessThan(2);
  await log.evaluate(
    (box) =>
      new Promise((scrolled) => {
        box.addEventListener('scroll', () => box.scrollTop === 0 && requestAnimationFrame(scrolled));
        box.scrollTo(0, 0);
      }),
  );
  await print('later\n');
  await expect.poll(() => log.innerText()).toMatch(/later\n$/);
  expect(await log.evaluate((box) => box.scrollTop)).toBe(0);
  await button(page, 'Stop').click();
  await expect.poll(() => print('')).toBe(409);

  await page.getByRole('link', { name: 'shop' }).click();
  await button(page, 'All 1').waitFor();
  await page.getByRole('link', { name: 'dock' }).click();
  await page.getByText('View the log of app').waitFor();
});
