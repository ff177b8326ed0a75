/** Every page, dialog and overlay, and how to get there. */
import type { Page } from 'playwright-core';
import { addHostBy, button, dialog, field, pickAction, shownText } from './browser';
import { acceptLogViewer } from './logs';
import type { SeededHub } from './seed';

export interface View {
  name: string;
  path: string;
  /** Opens a dialog or a menu on that page. */
  open?: (page: Page) => Promise<unknown>;
  /** The seeded free text that it must show, before the text transform. */
  shows?: string[];
  /** What `open` shows is part of the page, not a dialog. */
  staysInPage?: boolean;
}

const press = (name: string) => (page: Page) => button(page, name).click();
const pick = (name: string, item: string) => (page: Page) => pickAction(page, name, item);

/** These are there on any hub. */
export const PAGES: View[] = [
  { name: 'Servers', path: '/', shows: ['Hall A', 'Debian 12'] },
  { name: 'Overview', path: '/overview?by=room', shows: ['Hall A'] },
  { name: 'Guests', path: '/guests', shows: ['billing'] },
  { name: 'Checks', path: '/checks', shows: ['Storefront', 'web', 'Nightly backup'] },
  { name: 'Status pages', path: '/checks/status-pages', shows: ['Shop status', 'Internal'] },
  { name: 'Containers', path: '/containers', shows: ['postgres', 'library/pg:16'] },
  { name: 'Services', path: '/services', shows: ['Orders', 'The queue is long', '1.2.3'] },
  {
    name: 'Active alerts',
    path: '/alerts',
    shows: ['Short of memory', '/dev/sdb', 'md0', 'postgres', 'Nightly backup', 'Router'],
  },
  { name: 'Past alerts', path: '/alerts?view=history', shows: ['Short of memory'] },
  { name: 'Silences', path: '/alerts?view=silences', shows: ['Moving racks', 'staging', 'Storefront'] },
  { name: 'Rules', path: '/alerts?view=rules', shows: ['Short of memory', 'ci-'] },
  { name: 'Dependencies', path: '/alerts?view=dependencies', shows: ['Router', 'router'] },
  { name: 'Security', path: '/security', shows: ['Old script', 'Team wiki'] },
  { name: 'Credentials', path: '/security/credentials', shows: ['Build server', 'Side door', 'curl/8'] },
  { name: 'Trust rules', path: '/security/trust-rules', shows: ['Deploy job', 'acme/shop', 'the hub', 'autoscaled'] },
  { name: 'Decoys', path: '/security/decoys', shows: ['Team wiki'] },
  { name: 'Policies', path: '/security/policies' },
  { name: 'Hosts', path: '/settings/hosts', shows: ['Hall A'] },
  { name: 'Registration tokens', path: '/settings/registration-tokens', shows: ['Rack 4', 'four'] },
  { name: 'Agent updates', path: '/settings/updates' },
  { name: 'Notification channels', path: '/settings/channels', shows: ['Pager', 'payments', 'Short of memory'] },
  { name: 'General', path: '/settings/general' },
  { name: 'API tokens', path: '/settings/api-tokens', shows: ['Old script', 'Hall A'] },
  { name: 'Popout tokens', path: '/settings/popout-tokens', shows: ['Office wall'] },
  { name: 'Users', path: '/settings/users', shows: ['Night shift', 'Hall A', 'curl/8', 'Customer'] },
  { name: 'Audit log', path: '/settings/audit', shows: ['Office wall', 'Rack 4'] },
  { name: 'Profile and 2FA', path: '/settings/profile' },
  { name: 'No such host', path: '/hosts/999' },
  { name: 'No such guest', path: '/guests/999/100' },
  { name: 'No such container', path: '/containers/999/web' },
  { name: 'No such check', path: '/checks/999' },
  { name: 'No such status page', path: '/checks/status-pages/unknown' },
  { name: 'No such credential', path: '/credentials/unknown' },
  { name: 'No such page', path: '/nowhere' },
];

export function overlays(token: string): View[] {
  return [
    { name: 'Fleet overlay', path: `/overlay/fleet?theme=system&token=${token}` },
    {
      name: 'Alerts overlay',
      path: `/overlay/alerts?theme=system&token=${token}`,
      shows: ['/dev/sdb', 'postgres', 'Router'],
    },
    { name: 'Host overlay', path: `/overlay/host-nas?theme=system&token=${token}` },
  ];
}

export function hostPages({ ids }: SeededHub): View[] {
  const hardware = ['/tank', 'pool', 'nvme0n1', 'eno1', 'Package id 0', 'RTX 4000', '/dev/sdb', 'WD40EFRX', 'md0'];
  const software = ['Debian 12', '6.1.0-28', 'postgres', 'library/pg:16', 'indexer', 'www-data', 'backup.service'];
  const extra = ['CPU fan', 'BAT0', 'deferred', 'apt.prom', 'line 3: no value', 'smtp-port', 'No route to relay'];
  return [
    { name: 'Host', path: `/hosts/${ids.nas}`, shows: ['Hall A', 'EPYC 7302', ...hardware, ...software, ...extra] },
    { name: 'Proxmox node', path: `/hosts/${ids.pve}`, shows: ['homelab', 'pve3', 'billing', 'local-lvm'] },
    { name: 'Guest', path: `/guests/${ids.pve}/100`, shows: ['billing', 'finance', 'homelab'] },
    { name: 'NixOS host', path: `/hosts/${ids.nix}`, shows: ['98345a9', 'git@git.test:fleet', '9 days old'] },
    { name: 'Pending host', path: `/hosts/${ids.pending}`, shows: ['Hall A'] },
    { name: 'Leaked host', path: `/hosts/${ids.leaked}` },
  ];
}

function fleetDialogs({ ids, text, respond }: SeededHub): View[] {
  async function connect(page: Page): Promise<void> {
    await addHostBy(page, 'One host');
    await field(dialog(page), 'Name').fill('new-host');
    await page.keyboard.press('Enter');
    await dialog(page)
      .getByRole('tab', { name: /Compose/ })
      .click();
  }
  async function prepareAction(page: Page): Promise<void> {
    await pickAction(page, text('Orders'), `${text('Purge')}…`);
    const days = { type: 'integer', title: text('Older than'), description: text('In days') };
    const inputSchema = { properties: { days, table: { enum: [text('carts')] }, dry: { type: 'boolean' } } };
    await respond({ action: { inputSchema }, currentState: { oldest: text('last May') } });
  }
  return [
    { name: 'User menu', path: '/', open: press('User menu for admin') },
    { name: 'Host menu', path: '/', open: press('Actions for nas') },
    ...['One host', 'Many hosts', 'Pulse'].map((tab) => ({
      name: `Add host: ${tab}`,
      path: '/',
      open: (page: Page) => addHostBy(page, tab),
    })),
    { name: 'Connect a host', path: '/', open: connect },
    { name: 'Edit a host', path: '/', open: pick('nas', 'Edit name and labels') },
    { name: 'Delete a host', path: '/', open: pick('nas', 'Delete') },
    { name: 'Regenerate a token', path: '/', open: pick('nas', 'Regenerate token') },
    { name: 'Choose a range', path: `/hosts/${ids.leaked}`, open: press('Custom') },
    { name: 'Restart a container', path: '/containers', open: pick(text('postgres'), 'Restart'), shows: ['postgres'] },
    {
      name: 'A service',
      path: '/services',
      open: press(text('Orders')),
      shows: ['Orders', 'Takes payments', 'The queue is long', 'Region', 'eu-west', 'invoices'],
    },
    {
      name: 'A command',
      path: '/services',
      open: press('Show purge'),
      shows: ['All gone', '12 rows dropped', 'tidying'],
    },
    {
      name: 'An action',
      path: '/services',
      open: prepareAction,
      shows: ['Purge', 'Drops old rows', 'Older than', 'In days', 'carts', 'last May'],
    },
    {
      name: 'Silence an alert',
      path: '/alerts',
      open: pick(`${text('Short of memory')} on nas`, 'Silence'),
      shows: ['Short of memory'],
    },
    {
      name: 'Edit a rule',
      path: '/alerts?view=rules',
      open: pick(text('Short of memory'), 'Edit'),
      shows: ['Short of memory'],
    },
  ];
}

export function overviewViews({ hub, ids, text, nasToken }: SeededHub): View[] {
  async function followLog(page: Page): Promise<void> {
    await button(page, 'Follow log').click();
    const print = await acceptLogViewer(hub, nasToken);
    await print(`${text('ready for connections')}\n`);
    await page.getByRole('log').waitFor();
    await button(page, 'Stop').click();
  }
  const withAll = (action: string) => async (page: Page) => {
    // The page keeps its state from one view to the next.
    if ((await button(page, 'Select').getAttribute('aria-pressed')) === 'false') await button(page, 'Select').click();
    await page.getByLabel('that match').check();
    if (action) await button(page.getByRole('group', { name: 'Selection' }), action).click();
  };
  async function failToLabel(page: Page): Promise<void> {
    await withAll('Labels')(page);
    await field(page, 'Add or replace').fill(`long=${'x'.repeat(2_000)}`);
    await button(page, 'Change labels').click();
    await button(page, 'Done').waitFor();
  }
  async function newCustomRule(page: Page): Promise<void> {
    await button(page, 'New rule').click();
    await field(page, 'Metric').selectOption('custom');
  }
  const container = `/containers/${ids.nas}/${encodeURIComponent(text('postgres'))}`;
  return [
    {
      name: 'Overview of a custom metric',
      path: `/overview?view=table&by=room&metric=custom&compare=${ids.nas}`,
      shows: ['Hall A', 'deferred'],
    },
    {
      name: 'Container',
      path: container,
      open: followLog,
      staysInPage: true,
      shows: ['postgres', 'webshop', 'database', 'ready for connections'],
    },
    {
      name: 'Compose project',
      path: `/containers?project=${encodeURIComponent(text('webshop'))}`,
      shows: ['webshop', 'postgres'],
    },
    { name: 'Columns', path: '/', open: press('Columns') },
    { name: 'Selected hosts', path: '/', open: withAll(''), staysInPage: true },
    ...['Labels', 'Silence', 'Delete'].map((action) => ({
      name: `Many hosts: ${action}`,
      path: '/',
      open: withAll(action),
    })),
    { name: 'Many hosts: failures', path: '/', open: failToLabel },
    { name: 'Custom metric rule', path: '/alerts?view=rules', open: newCustomRule },
  ];
}

function settingsDialogs({ text }: SeededHub): View[] {
  async function newMailChannel(page: Page): Promise<void> {
    await button(page, 'New channel').click();
    await field(page, 'Type').selectOption('smtp');
  }
  async function newOverlayLink(page: Page): Promise<void> {
    await button(page, 'New token').click();
    await button(page, 'Create token').click();
    await field(page, 'Overlay').selectOption('host');
  }
  async function reviewPolicy(page: Page): Promise<void> {
    await field(page, 'Maximum lifetime in days').fill('30');
    await button(page, 'Review').click();
  }
  const api = '/settings/api-tokens';
  return [
    { name: 'Deleted hosts', path: '/settings/hosts', open: press('Deleted hosts') },
    { name: 'Upload a build', path: '/settings/updates', open: press('Upload build') },
    { name: 'New channel', path: '/settings/channels', open: newMailChannel },
    {
      name: 'Edit a channel',
      path: '/settings/channels',
      open: pick(text('Pager'), 'Edit'),
      shows: ['Pager', 'Short of memory'],
    },
    { name: 'New trust rule', path: '/security/trust-rules', open: press('New trust rule') },
    {
      name: 'Use a trust rule',
      path: '/security/trust-rules',
      open: pick(text('Deploy job'), 'How to use it'),
      shows: ['Deploy job', 'the hub'],
    },
    { name: 'New decoy', path: '/security/decoys', open: press('New decoy') },
    { name: 'Token policy', path: '/security/policies', open: reviewPolicy, shows: ['Old script'] },
    { name: 'New API token', path: api, open: press('New token') },
    {
      name: 'Effective access',
      path: api,
      open: press(`Effective access of ${text('Old script')}`),
      shows: ['Old script'],
    },
    { name: 'Revoke a token', path: api, open: press(`Revoke ${text('Old script')}`), shows: ['Old script'] },
    { name: 'Edit an API token', path: api, open: press(`Edit ${text('Old script')}`) },
    {
      name: 'Edit a popout token',
      path: '/settings/popout-tokens',
      open: press(`Edit ${text('Office wall')}`),
      shows: ['Office wall'],
    },
    { name: 'Overlay link', path: '/settings/popout-tokens', open: newOverlayLink },
    { name: 'New user', path: '/settings/users', open: press('New user') },
    {
      name: 'Disable a user',
      path: '/settings/users',
      open: pick('admin', 'Disable'),
      shows: ['Old script', 'Rack 4'],
    },
    { name: 'Change your password', path: '/settings/users', open: pick('admin', 'Change password') },
    { name: 'New account', path: '/settings/users', open: press('New account') },
    { name: 'Set up 2FA', path: '/settings/profile', open: press('Set up') },
  ];
}

function credentialViews({ leakedTokenId }: SeededHub): View[] {
  const path = `/credentials/${leakedTokenId}`;
  return [
    { name: 'Credential', path, shows: ['Build server', 'Side door', 'Cellar', 'Keep quiet', 'Planted job'] },
    { name: 'Revoke and undo', path, open: press('Revoke and undo changes'), shows: ['Build server'] },
  ];
}

export function checkViews({ checks, text }: SeededHub): View[] {
  const addCheck = (type: string) => async (page: Page) => {
    await button(page, 'Add check').click();
    await field(page, 'Type').selectOption(type);
  };
  async function rotate(page: Page): Promise<void> {
    await pickAction(page, text('Nightly backup'), 'Rotate ping URL');
    await button(dialog(page), 'Rotate ping URL').click();
    await shownText(page, 'Ping URL');
  }
  async function createLink(page: Page): Promise<void> {
    await button(page, 'Create link with token').click();
    await button(dialog(page), 'Create link').click();
    await shownText(page, 'Link');
  }
  const probe = `/checks/${checks.probe}`;
  const heartbeat = `/checks/${checks.heartbeat}`;
  const publicPage = `/checks/status-pages/${checks.publicPage}`;
  const privatePage = `/checks/status-pages/${checks.privatePage}`;
  return [
    { name: 'Check', path: probe, shows: ['Storefront', 'web', 'Add to cart', 'Connection refused'] },
    { name: 'Edit a check', path: probe, open: pick(text('Storefront'), 'Edit'), shows: ['Storefront'] },
    { name: 'Silence a check', path: probe, open: pick(text('Storefront'), 'Silence'), shows: ['Storefront'] },
    { name: 'Heartbeat', path: heartbeat, shows: ['Nightly backup', 'Router'] },
    { name: 'Ping URL', path: heartbeat, open: rotate, shows: ['Nightly backup'] },
    ...['HTTP', 'DNS', 'Heartbeat'].map((type) => ({
      name: `Add check: ${type}`,
      path: '/checks',
      open: addCheck(type),
    })),
    {
      name: 'Status page',
      path: publicPage,
      shows: ['Shop status', 'All of our systems', 'Web shop', 'Slow checkout', 'We are on it'],
    },
    {
      name: 'Edit a status page',
      path: publicPage,
      open: pick(text('Shop status'), 'Edit'),
      shows: ['Storefront', 'Router'],
    },
    { name: 'Edit a note', path: publicPage, open: pick(text('Slow checkout'), 'Edit'), shows: ['Slow checkout'] },
    { name: 'Private status page', path: privatePage, shows: ['Internal'] },
    { name: 'Status page link', path: privatePage, open: createLink, shows: ['Internal', 'Web shop'] },
    { name: 'New dependency', path: '/alerts?view=dependencies', open: press('New dependency'), shows: ['Router'] },
  ];
}

/** The hub renders these, without the app. */
export const VISITOR_PAGES: View[] = [
  {
    name: 'Public status page',
    path: '/status/shop',
    shows: ['Shop status', 'All of our systems', 'Web shop', 'Slow checkout', 'We are on it'],
  },
  { name: 'Status page not found', path: '/status/unknown' },
];

export function allViews(seeded: SeededHub): View[] {
  const pages = [...PAGES, ...hostPages(seeded), ...credentialViews(seeded)];
  const inApp = [
    ...pages,
    ...fleetDialogs(seeded),
    ...overviewViews(seeded),
    ...checkViews(seeded),
    ...settingsDialogs(seeded),
  ];
  return [...inApp, ...overlays(seeded.popoutToken), ...VISITOR_PAGES];
}

/** Opens each view in a signed-in page, and calls `check` at each once it has loaded. */
export async function visitAll(page: Page, views: View[], check: (view: View) => Promise<void>): Promise<void> {
  const loading = new Set<unknown>();
  page.on('request', (request) => loading.add(request));
  page.on('requestfinished', (request) => loading.delete(request));
  page.on('requestfailed', (request) => loading.delete(request));
  async function settle(): Promise<void> {
    do {
      await page.getByText('Loading…').first().waitFor({ state: 'detached' });
      await page.evaluate(() => new Promise((drawn) => requestAnimationFrame(() => requestAnimationFrame(drawn))));
    } while (loading.size > 0);
  }

  for (const view of views) {
    if (view.path.startsWith('/overlay/')) {
      await page.goto(new URL(view.path, page.url()).href);
      loading.clear();
      await page.locator('.panel').first().waitFor();
    } else if (VISITOR_PAGES.includes(view)) {
      await page.goto(new URL(view.path, page.url()).href);
      loading.clear();
    } else {
      // As a link would, which is far quicker than loading the app again.
      await page.evaluate((path) => history.pushState(null, '', path), view.path);
    }
    await settle();
    await view.open?.(page);
    await settle();
    await check(view);
    await page.keyboard.press('Escape');
  }
}
