/** The Settings page, and the list of its tabs. */
import { Lock } from 'lucide-react';
import { useEffect, useRef, type ComponentType, type ReactElement } from 'react';
import { Link, Redirect, useParams } from 'wouter';
import { Page } from '../../kit/Page';
import { refusal, useSession, type Need } from '../../session/session';
import { ApiTokens } from './ApiTokens';
import { Audit } from './Audit';
import { Channels } from './Channels';
import { General } from './General';
import { Hosts } from './Hosts';
import { PopoutTokens } from './PopoutTokens';
import { Profile } from './Profile';
import { RegistrationTokens } from './RegistrationTokens';
import { Review } from './Review';
import { Updates } from './Updates';
import { Users } from './Users';

interface SettingsTab {
  id: string;
  group: string;
  title: string;
  /** Renders its own `<Page>`. */
  component: ComponentType;
  needs?: Need;
}

const TABS: SettingsTab[] = [
  { id: 'hosts', group: 'Fleet', title: 'Hosts', component: Hosts },
  {
    id: 'registration-tokens',
    group: 'Fleet',
    title: 'Registration tokens',
    component: RegistrationTokens,
    needs: 'hosts:manage',
  },
  { id: 'updates', group: 'Fleet', title: 'Agent updates', component: Updates, needs: 'settings:read' },
  { id: 'review', group: 'Security', title: 'Security review', component: Review, needs: 'owner' },
  { id: 'channels', group: 'Fleet', title: 'Channels', component: Channels, needs: 'settings:read' },
  { id: 'general', group: 'Fleet', title: 'General', component: General, needs: 'settings:read' },
  { id: 'api-tokens', group: 'Security', title: 'API tokens', component: ApiTokens, needs: 'owner' },
  { id: 'popout-tokens', group: 'Security', title: 'Popout tokens', component: PopoutTokens, needs: 'tokens:read' },
  { id: 'users', group: 'Security', title: 'Users', component: Users, needs: 'owner' },
  { id: 'audit', group: 'Security', title: 'Audit log', component: Audit, needs: 'audit:read' },
  { id: 'profile', group: 'You', title: 'Password and sessions', component: Profile },
];

const GROUPS = [...new Set(TABS.map(({ group }) => group))];

export default function Settings(): ReactElement {
  const session = useSession();
  const { tab: id } = useParams();
  const nav = useRef<HTMLElement>(null);
  // On a phone the tabs are one row that scrolls sideways.
  useEffect(() => {
    const link = nav.current?.querySelector<HTMLElement>('[aria-current]');
    if (link) nav.current?.scrollTo({ left: link.offsetLeft - link.offsetWidth });
  }, [id]);

  const current = TABS.find((tab) => tab.id === id);
  if (!current) return <Redirect to={`/settings/${TABS[0]?.id}`} replace />;
  const refused = refusal(session, current.needs);
  return (
    <div className="settings">
      <nav ref={nav} aria-label="Settings">
        {GROUPS.map((group) => (
          <div key={group} role="group" aria-label={group}>
            <small aria-hidden>{group}</small>
            {TABS.filter((tab) => tab.group === group).map((tab) => (
              <Link key={tab.id} href={`/settings/${tab.id}`} aria-current={tab === current ? 'page' : undefined}>
                {tab.title}
                {refusal(session, tab.needs) && <Lock size={12} role="img" aria-label="(not for your role)" />}
              </Link>
            ))}
          </div>
        ))}
        <small>Fleetward {session.hub.version}</small>
      </nav>
      {refused ? <Page title={current.title} description={refused} /> : <current.component />}
    </div>
  );
}
