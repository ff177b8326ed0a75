/** Every page, dialog and overlay, and how to get there. */
import type { Page } from 'playwright-core';
import { addHostBy, button, dialog, field, pickAction } from './browser';
import type { Scene } from './scene';

export interface Stop {
  name: string;
  path: string;
  /** Opens a dialog or a menu on that page. */
  open?: (page: Page) => Promise<unknown>;
  /** The scene's free text that it must show, as it was before `say`. */
  shows?: string[];
}

const press = (name: string) => (page: Page) => button(page, name).click();
const pick = (name: string, item: string) => (page: Page) => pickAction(page, name, item);

/** These are there on any hub. */
export const PAGES: Stop[] = [
  { name: 'Servers', path: '/', shows: ['Hall A', 'Debian 12'] },
  { name: 'Containers', path: '/containers', shows: ['postgres', 'library/pg:16'] },
  { name: 'Services', path: '/services', shows: ['Orders', 'The queue is long', '1.2.3'] },
  { name: 'Active alerts', path: '/alerts', shows: ['Short of memory', '/dev/sdb', 'md0', 'postgres'] },
  { name: 'Past alerts', path: '/alerts?view=history', shows: ['Short of memory'] },
  { name: 'Silences', path: '/alerts?view=silences', shows: ['Moving racks', 'staging'] },
  { name: 'Rules', path: '/alerts?view=rules', shows: ['Short of memory', 'ci-'] },
  { name: 'Hosts', path: '/settings/hosts', shows: ['Hall A'] },
  { name: 'Registration tokens', path: '/settings/registration-tokens', shows: ['Rack 4', 'four'] },
  { name: 'Agent updates', path: '/settings/updates' },
  { name: 'Channels', path: '/settings/channels', shows: ['Pager', 'payments'] },
  { name: 'General', path: '/settings/general' },
  { name: 'Security review', path: '/settings/review', shows: ['Old script'] },
  { name: 'API tokens', path: '/settings/api-tokens', shows: ['Old script', 'Hall A'] },
  { name: 'Popout tokens', path: '/settings/popout-tokens', shows: ['Office wall'] },
  { name: 'All credentials', path: '/settings/credentials', shows: ['Build server', 'Side door', 'curl/8'] },
  { name: 'Users', path: '/settings/users', shows: ['Night shift', 'Hall A', 'curl/8', 'Customer'] },
  { name: 'Audit log', path: '/settings/audit', shows: ['Office wall', 'Rack 4'] },
  { name: 'Password and sessions', path: '/settings/profile' },
  { name: 'No such host', path: '/hosts/999' },
  { name: 'No such credential', path: '/credentials/unknown' },
  { name: 'No such page', path: '/nowhere' },
];

export function overlays(token: string): Stop[] {
  return [
    { name: 'Fleet overlay', path: `/overlay/fleet?theme=system&token=${token}` },
    { name: 'Alerts overlay', path: `/overlay/alerts?theme=system&token=${token}`, shows: ['/dev/sdb', 'postgres'] },
    { name: 'Host overlay', path: `/overlay/host-nas?theme=system&token=${token}` },
  ];
}

function hostPages({ ids }: Scene): Stop[] {
  const hardware = ['/tank', 'pool', 'nvme0n1', 'eno1', 'Package id 0', 'RTX 4000', '/dev/sdb', 'WD40EFRX', 'md0'];
  const software = ['Debian 12', '6.1.0-28', 'postgres', 'library/pg:16', 'indexer', 'www-data', 'backup.service'];
  return [
    { name: 'Host', path: `/hosts/${ids.nas}`, shows: ['Hall A', 'EPYC 7302', ...hardware, ...software] },
    { name: 'NixOS host', path: `/hosts/${ids.nix}`, shows: ['98345a9', 'git@git.test:fleet', '9 days old'] },
    { name: 'Pending host', path: `/hosts/${ids.pending}`, shows: ['Hall A'] },
    { name: 'Leaked host', path: `/hosts/${ids.leaked}` },
  ];
}

function fleetDialogs({ ids, say, answer }: Scene): Stop[] {
  async function connect(page: Page): Promise<void> {
    await addHostBy(page, 'One host');
    await field(dialog(page), 'Name').fill('new-host');
    await page.keyboard.press('Enter');
    await dialog(page)
      .getByRole('tab', { name: /Compose/ })
      .click();
  }
  async function prepareAction(page: Page): Promise<void> {
    await pickAction(page, say('Orders'), `${say('Purge')}…`);
    const days = { type: 'integer', title: say('Older than'), description: say('In days') };
    const inputSchema = { properties: { days, table: { enum: [say('carts')] }, dry: { type: 'boolean' } } };
    await answer({ action: { inputSchema }, currentState: { oldest: say('last May') } });
  }
  return [
    { name: 'User menu', path: '/', open: press('Menu of admin') },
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
    { name: 'Restart a container', path: '/containers', open: pick(say('postgres'), 'Restart'), shows: ['postgres'] },
    {
      name: 'A service',
      path: '/services',
      open: press(say('Orders')),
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
      open: pick(`${say('Short of memory')} on nas`, 'Silence'),
      shows: ['Short of memory'],
    },
    {
      name: 'Edit a rule',
      path: '/alerts?view=rules',
      open: pick(say('Short of memory'), 'Edit'),
      shows: ['Short of memory'],
    },
  ];
}

function settingsDialogs({ say }: Scene): Stop[] {
  async function newMailChannel(page: Page): Promise<void> {
    await button(page, 'New channel').click();
    await field(page, 'Type').selectOption('smtp');
  }
  async function newOverlayLink(page: Page): Promise<void> {
    await button(page, 'New token').click();
    await button(page, 'Create token').click();
    await field(page, 'Overlay').selectOption('host');
  }
  const api = '/settings/api-tokens';
  return [
    { name: 'Deleted hosts', path: '/settings/hosts', open: press('Deleted hosts') },
    { name: 'Upload a build', path: '/settings/updates', open: press('Upload build') },
    { name: 'New channel', path: '/settings/channels', open: newMailChannel },
    { name: 'New API token', path: api, open: press('New token') },
    { name: 'Reach', path: api, open: press(`Reach of ${say('Old script')}`), shows: ['Old script'] },
    { name: 'Revoke a token', path: api, open: press(`Revoke ${say('Old script')}`), shows: ['Old script'] },
    { name: 'Edit an API token', path: api, open: press(`Edit ${say('Old script')}`) },
    {
      name: 'Edit a popout token',
      path: '/settings/popout-tokens',
      open: press(`Edit ${say('Office wall')}`),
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
    { name: 'Second factor', path: '/settings/profile', open: press('Set up') },
  ];
}

function credentialStops({ leakedTokenId }: Scene): Stop[] {
  const path = `/credentials/${leakedTokenId}`;
  return [
    { name: 'Credential', path, shows: ['Build server', 'Side door', 'Cellar', 'Keep quiet'] },
    { name: 'Revoke everything', path, open: press('Revoke with everything it made'), shows: ['Build server'] },
  ];
}

export function wholeTour(scene: Scene): Stop[] {
  const pages = [...PAGES, ...hostPages(scene), ...credentialStops(scene)];
  return [...pages, ...fleetDialogs(scene), ...settingsDialogs(scene), ...overlays(scene.popoutToken)];
}

/** Walks a signed-in page through the stops, and calls `look` at each once it has loaded. */
export async function walk(page: Page, stops: Stop[], look: (stop: Stop) => Promise<void>): Promise<void> {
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

  for (const stop of stops) {
    if (stop.path.startsWith('/overlay/')) {
      await page.goto(new URL(stop.path, page.url()).href);
      loading.clear();
      await page.locator('.panel').first().waitFor();
    } else {
      // As a link would, which is far quicker than loading the app again.
      await page.evaluate((path) => history.pushState(null, '', path), stop.path);
    }
    await settle();
    await stop.open?.(page);
    await settle();
    await look(stop);
    await page.keyboard.press('Escape');
  }
}
