/** Who is notified and when: a channel's routing, dependencies, and the rules and silences of checks. */
import { expect, test } from 'vitest';
import {
  addHeartbeat,
  button,
  dialog,
  field,
  finishDialog,
  pickAction,
  row,
  signedInPage,
  startHub,
  startTarget,
} from './harness';

test('a channel’s routing is saved, kept by an edit, and removed', async () => {
  const receiver = await startTarget();
  const hub = await startHub();
  const page = await signedInPage(`${hub.url}/settings/channels`, undefined, { timezoneId: 'Europe/Berlin' });
  await button(page, 'New channel').click();
  await field(page, 'URL').fill(receiver.url);
  for (const part of ['Limit to rules', 'Reminders and escalation', 'Quiet hours'])
    await page.getByText(part, { exact: true }).click();
  await field(page, 'Security alerts and hub problems').check();
  await field(page, 'Check down').check();
  await field(page, 'Remind every (minutes)').fill('30');
  await field(page, 'Only when nobody acknowledges for (minutes)').fill('10');
  await button(page, 'Add period').click();
  for (const day of ['Sat', 'Sun']) await field(page, day).uncheck();
  await button(page, 'Add period').click();
  await field(page.getByRole('group', { name: 'Period 2' }), 'Start').fill('05:30');
  await field(page, 'Send critical alerts anyway').check();
  await finishDialog(page, 'Save channel');
  await page.getByText('Quiet Mon–Fri 22:00–07:00; daily 05:30–07:00 (Europe/Berlin), except critical').waitFor();
  await page.getByText('Rules: Security alerts and hub problems, Check down').waitFor();
  const saved = await hub.list('/v1/channels');
  expect(saved).toMatchObject([
    { rule_ids: ['security', 'check_down'], remind_every_seconds: 1_800, escalate_after_seconds: 600 },
  ]);

  await pickAction(page, 'Webhook', 'Edit');
  await field(page, 'Check down').waitFor();
  await finishDialog(page, 'Save channel');
  expect(await hub.list('/v1/channels')).toEqual(saved);

  await pickAction(page, 'Webhook', 'Edit');
  await field(page, 'Security alerts and hub problems').uncheck();
  await field(page, 'Check down').uncheck();
  await field(page, 'Remind every (minutes)').fill('');
  await field(page, 'Only when nobody acknowledges for (minutes)').fill('');
  for (const name of ['Period 2', 'Period 1']) await button(page.getByRole('group', { name }), 'Remove').click();
  await finishDialog(page, 'Save channel');
  expect(await hub.list('/v1/channels')).toMatchObject([
    { rule_ids: [], remind_every_seconds: null, escalate_after_seconds: null, quiet_hours: null },
  ]);
});

test('a dependency holds the alert of what is behind its parent', async () => {
  const hub = await startHub();
  await addHeartbeat(hub, 'Router', 'down');
  const page = await signedInPage(`${hub.url}/alerts`);
  await button(page, 'Dependencies').click();
  await button(page, 'New dependency').click();
  await button(page, 'Router Check').click();
  await field(page, 'Behind it').fill('site=office');
  await finishDialog(page, 'Save dependency');
  await addHeartbeat(hub, 'Printer', 'down', { site: 'office' });
  await button(page, 'Active').click();
  await row(page, 'Printer').getByText('Held: Router is down').waitFor();

  await button(page, 'Dependencies').click();
  await button(row(page, 'Router'), 'Delete').click();
  await finishDialog(page, 'Delete dependency');
  await page.getByText('No dependencies').waitFor();
});

test('a silence names a check, and a rule watches a check’s metric', async () => {
  const hub = await startHub();
  const backup = await addHeartbeat(hub, 'Backup', 'down');
  const sync = await addHeartbeat(hub, 'Sync', 'down');
  const page = await signedInPage(`${hub.url}/alerts`);
  await pickAction(page, 'Check down for Backup', 'Silence');
  await finishDialog(page, 'Silence');
  await row(page, 'Backup').getByText('Silenced').waitFor();
  expect(await hub.list('/v1/silences')).toMatchObject([{ check_id: backup.id, rule_id: 'check_down' }]);
  await button(page, 'New silence').click();
  await field(page, 'Check').fill('sync');
  await finishDialog(page, 'Silence');
  expect(await hub.list('/v1/silences')).toContainEqual(expect.objectContaining({ check_id: sync.id }));

  await button(page, 'Rules').click();
  await button(page, 'New rule').click();
  await field(page, 'Metric').selectOption('Response time');
  await field(page, 'Threshold (ms)').fill('1500');
  await field(dialog(page), 'Limit to checks').fill('env=prod');
  await finishDialog(page, 'Save rule');
  await page.getByText('Response time reaches 1500 ms').waitFor();
});
