/** Chromium, and helpers for common steps. */
import { readFileSync } from 'node:fs';
import axe from 'axe-core';
import {
  chromium,
  type Browser,
  type BrowserContext,
  type BrowserContextOptions,
  type Locator,
  type Page,
} from 'playwright-core';
import { afterAll, expect, onTestFinished } from 'vitest';
import { OWNER, type Login } from './hub';
import { installed } from './process';

let browser: Promise<Browser> | undefined;
afterAll(async () => (await browser)?.close());

/** Browsers trust localhost as they do HTTPS, which hides bugs. Any name under `.test` leads to loopback too. */
export function onLan(url: string, name = 'hub.test'): string {
  return url.replace('127.0.0.1', name);
}

const errorsOf = new WeakMap<BrowserContext, string[]>();

/** Removes and returns the errors that would fail the test, for a test that causes them on purpose. */
export function takeErrors(page: Page): string[] {
  return errorsOf.get(page.context())?.splice(0) ?? [];
}

/** Identity providers have this address registered, and it is they who send the browser there. */
const SSO_CALLBACK = '/api/oidc/callback';

function isOutsideV1(url: string, resourceType: string): boolean {
  const { pathname } = new URL(url);
  if (pathname.includes('/api/')) return !pathname.endsWith(SSO_CALLBACK);
  return ['fetch', 'xhr', 'eventsource', 'websocket'].includes(resourceType) && !pathname.includes('/v1/');
}

/**
 * A page in a browser profile of its own.
 * A script error, a Content Security Policy violation or an API request outside `/v1` fails the test.
 */
export async function newPage(options: BrowserContextOptions = {}): Promise<Page> {
  browser ??= chromium.launch({
    executablePath: installed('chromium'),
    args: ['--disable-gpu', '--disable-quic', '--no-proxy-server', '--host-resolver-rules=MAP *.test 127.0.0.1'],
  });
  const context = await (await browser).newContext({ viewport: { width: 1440, height: 900 }, ...options });
  context.setDefaultTimeout(20_000);
  const errors: string[] = [];
  errorsOf.set(context, errors);
  function checkRequest(url: string, resourceType: string): void {
    if (isOutsideV1(url, resourceType)) errors.push(`request outside /v1: ${new URL(url).pathname}`);
  }
  context.on('request', (request) => checkRequest(request.url(), request.resourceType()));
  context.on('page', (page) => page.on('websocket', (socket) => checkRequest(socket.url(), 'websocket')));
  context.on('weberror', (error) => errors.push(error.error().message));
  context.on('console', (message) => {
    if (/Content Security Policy/.test(message.text()) && !/frame-ancestors/.test(message.text()))
      errors.push(message.text());
  });
  onTestFinished(async () => {
    await context.close();
    expect(errors).toEqual([]);
  });
  return context.newPage();
}

export function button(within: Page | Locator, name: string): Locator {
  return within.getByRole('button', { name, exact: true });
}

export function field(within: Page | Locator, label: string): Locator {
  return within.getByLabel(label, { exact: true });
}

export function dialog(page: Page): Locator {
  return page.getByRole('dialog');
}

/** The table row in which some element has exactly this text. */
export function row(within: Page | Locator, text: string): Locator {
  const page = 'page' in within ? within.page() : within;
  return within.getByRole('row').filter({ has: page.getByText(text, { exact: true }) });
}

export function findings(page: Page): Locator {
  return page.getByRole('table', { name: 'Findings' });
}

export async function signIn(page: Page, { username, password }: Login = OWNER): Promise<void> {
  await field(page, 'Username').fill(username);
  await field(page, 'Password').fill(password);
  await button(page, 'Sign in').click();
  await page.getByRole('navigation', { name: 'Main' }).waitFor();
}

export async function signedInPage(url: string, login?: Login, options?: BrowserContextOptions): Promise<Page> {
  const page = await newPage(options);
  await page.goto(url);
  await signIn(page, login);
  return page;
}

/** Picks an item from the menu of the host, user or token with this name. */
export async function pickAction(page: Page, name: string, item: string): Promise<void> {
  await button(page, `Actions for ${name}`).click();
  await page.getByRole('menuitem', { name: item, exact: true }).click();
}

export async function addHostBy(page: Page, tab: string): Promise<void> {
  await button(page, 'Add host').click();
  await dialog(page).getByRole('tab', { name: tab }).click();
}

/** Presses a dialog's button, and waits for the dialog to close. */
export async function finishDialog(page: Page, name: string): Promise<void> {
  await button(dialog(page), name).click();
  await dialog(page).waitFor({ state: 'detached' });
}

/** The text of a box that has a Copy button, such as `Token`. */
export function shownText(page: Page, label: string): Promise<string> {
  return dialog(page).getByRole('group', { name: label, exact: true }).locator('code').innerText();
}

/** The lines of the CSV file that a table's or chart's export button saves. */
export async function exportedCsv(page: Page, name: string): Promise<string[]> {
  const [file] = await Promise.all([page.waitForEvent('download'), button(page, `Export ${name} as CSV`).click()]);
  return readFileSync(await file.path(), 'utf8')
    .trim()
    .split('\r\n');
}

export async function expectNothingInWebStorage(page: Page): Promise<void> {
  const stored = await page.evaluate(async () => ({
    local: Object.keys(localStorage).filter((key) => !['fleetward-theme', 'fleetward-columns'].includes(key)),
    session: Object.keys(sessionStorage),
    databases: await indexedDB.databases(),
    readableCookies: document.cookie,
  }));
  expect(stored).toEqual({ local: [], session: [], databases: [], readableCookies: '' });
}

const WCAG_22_AA = ['wcag2a', 'wcag2aa', 'wcag21a', 'wcag21aa', 'wcag22aa'];

/** The WCAG 2.2 AA violations that axe finds, and any element that scrolls horizontally. */
export async function accessibilityViolations(page: Page): Promise<string[]> {
  if (!(await page.evaluate(() => 'axe' in window))) await page.evaluate(axe.source);
  return page.evaluate(async (runOnly) => {
    const layer = document.querySelector('[role=dialog], [role=menu]');
    const options: axe.RunOptions = { runOnly, resultTypes: ['violations'] };
    const { violations } = await (window as unknown as { axe: typeof axe }).axe.run(layer ?? document, options);
    const found = violations.flatMap(({ id, nodes }) =>
      nodes.map((node) => `${id}: ${node.html} ${node.failureSummary}`),
    );
    const tooWide = [document.documentElement, ...document.querySelectorAll('.scrim, .table-scroll')].filter(
      ({ scrollWidth, clientWidth }) => scrollWidth > clientWidth,
    );
    return [...found, ...tooWide.map((it) => `${it.ariaLabel ?? it.tagName} is ${it.scrollWidth}px wide`)];
  }, WCAG_22_AA);
}

export async function expectAccessible(page: Page): Promise<void> {
  expect(await accessibilityViolations(page), page.url()).toEqual([]);
}
