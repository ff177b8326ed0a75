/** The UI in awkward network setups: plain HTTP, a sub-path, no WebSockets, a hub that goes away. */
import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import {
  addHostBy,
  button,
  dialog,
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
  startAgent,
  startHub,
  startNginx,
} from './harness';

test('Copy works without the Clipboard API, and reports a failure', async () => {
  const hub = await startHub();
  const page = await signedInPage(onLan(hub.url), undefined, { viewport: { width: 360, height: 740 } });
  expect(await page.evaluate(() => 'clipboard' in navigator)).toBe(false);
  await button(page, 'Add host').click();
  await field(dialog(page), 'Name').fill('db-1');
  await button(dialog(page), 'Add host').click();
  const token = await shownText(page, 'Token');
  const box = dialog(page).getByRole('group', { name: 'Token', exact: true });

  expect(
    await box
      .locator('pre')
      .evaluate((pre) => pre.scrollWidth <= pre.clientWidth && pre.scrollHeight <= pre.clientHeight),
  ).toBe(true);
  await box.locator('code').click();
  expect(await page.evaluate(() => String(getSelection()).trim())).toBe(token);

  await button(box, 'Copy').click();
  await box.getByText('Copied', { exact: true }).waitFor();
  await page.evaluate(() => (document.execCommand = () => false));
  await button(box, 'Copy').click();
  await box.getByText('Could not copy').waitFor();
  expect(await box.getByText('Copied', { exact: true }).count()).toBe(0);

  await finishDialog(page, 'Done');
  await page.getByRole('searchbox').press('Control+v');
  await expect.poll(() => page.getByRole('searchbox').inputValue()).toBe(token);
});

test.each([
  ['strips the path', '/'],
  ['keeps the path', ''],
])('the UI works under a sub-path behind a default nginx that %s', async (_, slash) => {
  const port = await freePort();
  const publicUrl = `http://public.test:${port}/mon`;
  const hub = await startHub({ args: ['--public-url', `${publicUrl}/`] });
  await startNginx(port, `location /mon/ { proxy_pass ${hub.url}${slash}; } location / { return 404; }`);
  const page = await newPage();
  const requested: string[] = [];
  page.context().on('request', (request) => requested.push(request.url()));
  page.on('websocket', (socket) => requested.push(socket.url().replace(/^ws/, 'http')));
  await page.goto(publicUrl);
  await signIn(page);
  await page.getByText('Live (polling)').waitFor();
  expect((await page.context().cookies())[0]?.path).toMatch(/^\/mon\/?$/);

  for (const [name, lastSlash] of [
    ['bare', ''],
    ['slashed', '/'],
  ] as const) {
    await button(page, 'Add host').click();
    await field(dialog(page), 'Name').fill(name);
    await button(dialog(page), 'Add host').click();
    const token = await shownText(page, 'Token');
    expect(await dialog(page).getByRole('tabpanel').locator('pre').innerText()).toContain(publicUrl);
    await finishDialog(page, 'Done');
    startAgent(`http://127.0.0.1:${port}/mon${lastSlash}`, token);
    await row(page, name).getByText('Online').waitFor();
  }

  await page.getByRole('link', { name: 'bare' }).click();
  await page.reload();
  await page.getByRole('img', { name: /^Memory chart/ }).waitFor();

  await page.getByRole('link', { name: 'Settings' }).click();
  await page.getByRole('link', { name: 'Popout tokens' }).click();
  await button(page, 'New token').click();
  await button(dialog(page), 'Create token').click();
  await page.goto(await shownText(page, 'Overlay link'));
  await page.getByRole('heading', { name: 'slashed' }).waitFor();

  expect(requested).toContain(`${publicUrl}/v1/stream`);
  expect(requested.filter((url) => !url.startsWith(publicUrl))).toEqual([]);
});

test('the manual’s command and nginx block take a new user from the printed link to a live host', async () => {
  const port = await freePort();
  const publicUrl = `http://127.0.0.1:${port}/mon`;
  const manual = readFileSync(new URL('../../docs/deployment.md', import.meta.url), 'utf8');
  const options = /^fleetward serve --listen \S+ (--public-url .*)$/m.exec(manual)?.[1] ?? '';
  const hub = await startHub({ fresh: true, args: options.replace('https://example.com/mon', publicUrl).split(' ') });
  await startNginx(port, /```nginx\n([^`]*)/.exec(manual)?.[1]?.replace('http://127.0.0.1:8090', hub.url) ?? '');

  const link = new RegExp(`${publicUrl}/setup#code=\\S+`);
  await expect.poll(() => hub.log()).toMatch(link);
  const page = await newPage();
  await page.goto(link.exec(hub.log())?.[0] ?? '');
  await field(page, 'Password').fill(OWNER.password);
  await button(page, 'Create owner').click();
  await page.getByText('Live', { exact: true }).waitFor();
  expect(page.url()).toBe(`${publicUrl}/`);

  await addHostBy(page, 'Many hosts');
  await button(dialog(page), 'Create token').click();
  startAgent(publicUrl, await shownText(page, 'Token'), { FLEETWARD_NAME: 'web-01' });
  await dialog(page).getByText('web-01 is reporting').waitFor();
  await dialog(page).getByRole('link', { name: 'Open its page' }).click();
  await page.getByText('Bound to a key').waitFor();
});

test('the page says when the hub is unreachable, and recovers with its session', async () => {
  const hub = await startHub();
  const { token } = await hub.addOnlineHost('db-1', { cpu_pct: 12 });
  const page = await signedInPage(hub.url);
  await row(page, 'db-1').getByText('12%').waitFor();
  await hub.stop();
  await page.getByText('these metrics are not live').waitFor();
  await hub.start();
  expect(await hub.report(token, { cpu_pct: 34 })).toBe(204);
  await row(page, 'db-1').getByText('34%').waitFor();
  await page.getByText('Live', { exact: true }).waitFor();
});

test('the dashboard and its WebSocket work over the hub’s own TLS, and Add host pins the key', async () => {
  const hub = await startHub();
  const url = hub.url.replace('http:', 'https:');
  const page = await newPage({ ignoreHTTPSErrors: true });
  let frames = '';
  page.on('websocket', (socket) => socket.on('framereceived', ({ payload }) => (frames += String(payload))));
  await page.goto(url);
  await signIn(page);
  await hub.addOnlineHost('over-tls');
  await row(page, 'over-tls').waitFor();
  await expect.poll(() => frames).toContain('over-tls');

  await button(page, 'Add host').click();
  await field(dialog(page), 'Name').fill('db-1');
  await button(dialog(page), 'Add host').click();
  expect(await shownText(page, 'Command')).toContain(`--hub '${url}' --pin 'sha256//`);
});
