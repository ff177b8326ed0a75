/** Status pages, from the dialog that makes one to what a visitor sees. */
import { expect, test } from 'vitest';
import {
  addHeartbeat,
  button,
  dialog,
  expectNothingInWebStorage,
  field,
  finishDialog,
  newPage,
  pickAction,
  row,
  shownText,
  signedInPage,
  startHub,
} from './harness';

test('a public page shows its items in order, and its notes, to an anonymous visitor', async () => {
  const hub = await startHub();
  await addHeartbeat(hub, 'secret-job', 'up');
  await hub.addOnlineHost('secret-host', { interval_seconds: 3_600 });
  const page = await signedInPage(`${hub.url}/checks`);
  await page.getByRole('link', { name: 'Status pages' }).click();
  await button(page, 'New status page').click();
  await field(page, 'Title').fill('Our shop');
  await button(page, 'secret-job Check').click();
  await field(page, 'Add a check or host').fill('-host');
  await page.keyboard.press('Enter');
  expect(await field(page, 'Display name of secret-host').inputValue()).toBe('');
  await field(page, 'Display name of secret-job').fill('Backups');
  await field(page, 'Display name of secret-host').fill('Database');
  await button(page, 'Move secret-host up').click();
  await page.getByRole('checkbox', { name: 'Public' }).check();
  await finishDialog(page, 'Save status page');
  await button(page, 'Post a note').click();
  await field(page, 'Title').fill('Slow checkout');
  await field(page, 'Message').fill('We are on it.');
  await finishDialog(page, 'Post');

  const visitor = await newPage();
  await visitor.goto((await page.getByRole('link', { name: 'Open page' }).getAttribute('href')) ?? '');
  expect(visitor.url()).toBe(`${hub.url}/status/our-shop`);
  expect(await visitor.getByRole('heading', { level: 3 }).allInnerTexts()).toEqual([
    'Slow checkout',
    'Database',
    'Backups',
  ]);
  await visitor.getByText('We are on it.').waitFor();
  expect(await visitor.content()).not.toContain('secret-');

  await field(page, 'Badge').selectOption('Backups: status');
  const badgeUrl = await page.getByRole('group', { name: 'Badge URL' }).locator('code').innerText();
  expect(await (await fetch(badgeUrl)).text()).toContain('Backups: up');

  await pickAction(page, 'Slow checkout', 'Resolve');
  await row(page, 'Slow checkout').getByText('Resolved').waitFor();
  await visitor.reload();
  await visitor.getByText('All systems operational').waitFor();
  await pickAction(page, 'Slow checkout', 'Edit');
  await field(page, 'Message').fill('Fixed.');
  await finishDialog(page, 'Save');
  await row(page, 'Fixed.').getByText('Resolved').waitFor();
  await pickAction(page, 'Slow checkout', 'Delete');
  await finishDialog(page, 'Delete note');
  await page.getByText('No notes').waitFor();
});

test('a private page opens with a link that has a token, and shows planned maintenance', async () => {
  const hub = await startHub();
  await hub.asOwner('POST', '/v1/status-pages', { title: 'Internal' });
  const page = await signedInPage(`${hub.url}/checks/status-pages`, undefined, { timezoneId: 'Asia/Tokyo' });
  await page.getByRole('link', { name: 'Internal' }).click();
  await button(page, 'Post a note').click();
  await field(page, 'Type').selectOption('maintenance');
  await field(page, 'Title').fill('Upgrade');
  const day = new Date(Date.now() + 3 * 86_400_000).toISOString().slice(0, 10);
  await field(page, 'Start').fill(`${day}T11:00`);
  await field(page, 'End').fill(`${day}T12:00`);
  await finishDialog(page, 'Post');
  await button(page, 'Create link with token').click();
  await button(dialog(page), 'Create link').click();
  const link = await shownText(page, 'Link');
  await expectNothingInWebStorage(page);
  expect(await hub.list('/v1/popout-tokens')).toMatchObject([{ permissions: ['status:read'] }]);

  const visitor = await newPage();
  await visitor.goto(`${hub.url}/status/internal`);
  await visitor.getByRole('heading', { name: 'Status page not found' }).waitFor();
  await visitor.goto(link);
  await visitor.getByText(`${day} 02:00 UTC to`).waitFor();
});

test('an operator cannot publish a page, and can make a public one private', async () => {
  const hub = await startHub();
  await hub.asOwner('POST', '/v1/status-pages', { title: 'Shop', public: true });
  const page = await signedInPage(`${hub.url}/checks/status-pages`, await hub.addUser('ops', 'operator'));
  await pickAction(page, 'Shop', 'Make private');
  await finishDialog(page, 'Make private');
  await row(page, 'Shop').getByText('Private').waitFor();
  await pickAction(page, 'Shop', 'Edit');
  expect(await page.getByRole('checkbox', { name: 'Public' }).isDisabled()).toBe(true);
});
