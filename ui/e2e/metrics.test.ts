/** Charts and rules that the UI knows only from the hub's metric table. */
import { expect, test } from 'vitest';
import { button, expectAccessible, field, finishDialog, row, signedInPage, startHub } from './harness';

const disk = (mount: string, inodes?: number): object => ({
  mount,
  used_pct: 50,
  extra_metrics: { inodes_used_pct: inodes },
});

test('a rule that fires below its threshold is shaded on the chart of its metric alone', async () => {
  const hub = await startHub();
  await hub.addOnlineHost('db-1', { cpu_pct: 5, disk_pct: 50, disks: [disk('/', 4), disk('/srv')] });
  const page = await signedInPage(`${hub.url}/alerts?view=rules`);
  await button(page, 'New rule').click();
  await field(page, 'Metric').selectOption('Inode usage');
  await field(page, 'Fires').selectOption('At or below');
  await field(page, 'Threshold (%)').fill('10');
  await field(page, 'Resolves above (%)').fill('20');
  await field(page, 'Critical at (%)').fill('1');
  await field(page, 'For at least (seconds)').fill('0');
  await expectAccessible(page);
  await finishDialog(page, 'Save rule');
  await row(page, 'Inode usage falls to 10%; resolves above 20%; critical at or below 1%').waitFor();

  await page.getByRole('link', { name: 'Servers' }).click();
  await page.getByRole('region', { name: '1 alert firing' }).getByRole('link', { name: 'db-1' }).click();
  await page.getByRole('img', { name: /^Inodes by file system chart.*Inode usage low/ }).waitFor();
  const space = page.getByRole('img', { name: /^Space by file system chart/ });
  expect(await space.getAttribute('aria-label')).not.toContain('Inode');
});
