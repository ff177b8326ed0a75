/** The frame around every page: navigation, the state of the live feed, and the user's menu. */
import { CircleUser, KeyRound, LogOut, Monitor, Moon, Sun } from 'lucide-react';
import { useEffect, useRef, type ReactElement } from 'react';
import { Link, Redirect, Route, Switch, useLocation } from 'wouter';
import { useApi } from '../api/queries';
import { Button } from '../components/Button';
import { DialogOutlet } from '../components/Dialog';
import { act } from '../components/Form';
import { Status, type Tone } from '../components/indicators';
import { Logo } from '../components/Logo';
import { Menu } from '../components/Menu';
import { Page } from '../components/Page';
import { Banner } from '../components/states';
import type { Connection } from '../fleet/feed';
import { useFleet, useFleetFeed } from '../fleet/live';
import { allows, recheckSession, signOut, useSession } from '../session/session';
import { useReturnToRememberedPage } from '../session/sso';
import { UnfinishedLogins } from '../session/UnfinishedLogins';
import { HubProblems } from './HubProblems';
import { PageBoundary } from './PageBoundary';
import { PAGES } from './pages';
import { chooseTheme, useChosenTheme } from './theme';

const CONNECTIONS: Record<Connection, [Tone, string]> = {
  connecting: ['neutral', 'Connecting'],
  streaming: ['good', 'Live'],
  polling: ['good', 'Live (polling)'],
  lost: ['warn', 'Reconnecting'],
  denied: ['bad', 'Access denied'],
};

const THEMES = [
  ['light', 'Light theme', Sun],
  ['dark', 'Dark theme', Moon],
  ['system', 'System theme', Monitor],
] as const;

function UserMenu(): ReactElement {
  const { user } = useSession();
  const [, navigate] = useLocation();
  const current = useChosenTheme();
  return (
    <Menu
      label={`User menu for ${user.username}`}
      trigger={
        <Button variant="quiet" icon={CircleUser}>
          <span className="username from-tablet">{user.username}</span>
        </Button>
      }
      items={[
        ...THEMES.map(([theme, label, icon]) => ({
          label,
          icon,
          chosen: theme === current,
          onSelect: () => chooseTheme(theme),
        })),
        { label: 'Profile and 2FA', icon: KeyRound, onSelect: () => navigate('/settings/profile') },
        { label: 'Sign out', icon: LogOut, onSelect: () => act(signOut()) },
      ]}
    />
  );
}

function Navigation(): ReactElement {
  const [path] = useLocation();
  const hasHosts = useFleet((fleet) => fleet.hosts.length > 0);
  const guests = useApi('/v1/guests', { query: { limit: 1 }, enabled: hasHosts, refetchInterval: 60_000 });
  const has = { hosts: hasHosts, guests: !!guests.data?.items.length, ownership: allows(useSession(), 'owner') };
  const links = PAGES.flatMap(({ nav }) => nav ?? []).filter(
    ({ onlyWith, covers }) => !onlyWith || has[onlyWith] || covers.test(path),
  );
  return (
    <nav aria-label="Main">
      {links.map((nav) => (
        <Link key={nav.href} href={nav.href} aria-current={nav.covers.test(path) ? 'page' : undefined}>
          <nav.icon size={16} aria-hidden />
          {nav.title}
        </Link>
      ))}
    </nav>
  );
}

export function Shell(): ReactElement {
  useFleetFeed(undefined, recheckSession);
  useReturnToRememberedPage();
  const connection = useFleet((fleet) => fleet.connection);
  const [tone, connectionText] = CONNECTIONS[connection];
  const [path] = useLocation();
  const main = useRef<HTMLElement>(null);
  const shownPath = useRef(path);

  // Do what a page load would: start at the top, with the focus on the new content.
  useEffect(() => {
    if (shownPath.current === path) return;
    shownPath.current = path;
    scrollTo(0, 0);
    main.current?.focus({ preventScroll: true });
  }, [path]);

  return (
    <>
      <header className="top">
        <button type="button" className="button skip" onClick={() => main.current?.focus()}>
          Skip to content
        </button>
        <Link href="/" className="brand">
          <Logo size={22} />
          Fleetward
        </Link>
        <Navigation />
        <span className="connection" role="status">
          <Status tone={tone}>{connectionText}</Status>
        </span>
        <UserMenu />
      </header>
      <main ref={main} className="content stack" tabIndex={-1}>
        {connection === 'lost' && (
          <Banner tone="warn">The hub cannot be reached, so these metrics are not live. Trying again…</Banner>
        )}
        <HubProblems />
        <UnfinishedLogins />
        <PageBoundary key={path}>
          <Switch>
            {PAGES.map(({ path: pattern, component: Content }) => (
              <Route key={pattern} path={pattern}>
                <Content />
              </Route>
            ))}
            <Route path="/setup">
              <Redirect to="/" replace />
            </Route>
            <Route>
              <Page title="Page not found" description="There is nothing at this address.">
                <Link href="/">Back to Servers</Link>
              </Page>
            </Route>
          </Switch>
        </PageBoundary>
      </main>
      <DialogOutlet />
    </>
  );
}
