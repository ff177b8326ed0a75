/** The Settings page, and the list of its tabs. */
import {
  Bell,
  ChevronDown,
  CircleUser,
  Download,
  KeyRound,
  Lock,
  MonitorPlay,
  ScrollText,
  Server,
  SlidersHorizontal,
  Ticket,
  UsersRound,
  type LucideIcon,
} from 'lucide-react';
import type { ComponentType, ReactElement } from 'react';
import { Link, Redirect, useLocation, useParams } from 'wouter';
import { Button } from '../../components/Button';
import { Menu } from '../../components/Menu';
import { Page } from '../../components/Page';
import { denialReason, useSession, type Need } from '../../session/session';
import { ApiTokens } from './ApiTokens';
import { Audit } from './Audit';
import { Channels } from './Channels';
import { General } from './General';
import { Hosts } from './Hosts';
import { PopoutTokens } from './PopoutTokens';
import { Profile } from './Profile';
import { RegistrationTokens } from './RegistrationTokens';
import { Updates } from './Updates';
import { Users } from './Users';

interface SettingsTab {
  id: string;
  title: string;
  icon: LucideIcon;
  /** Renders its own `<Page>`. */
  component: ComponentType;
  needs?: Need;
}

const GROUPS: Record<string, SettingsTab[]> = {
  Fleet: [
    { id: 'hosts', title: 'Hosts', icon: Server, component: Hosts },
    {
      id: 'registration-tokens',
      title: 'Registration tokens',
      icon: Ticket,
      component: RegistrationTokens,
      needs: 'hosts:manage',
    },
    { id: 'updates', title: 'Agent updates', icon: Download, component: Updates, needs: 'settings:read' },
    { id: 'channels', title: 'Notification channels', icon: Bell, component: Channels, needs: 'settings:read' },
    { id: 'general', title: 'General', icon: SlidersHorizontal, component: General, needs: 'settings:read' },
  ],
  Access: [
    { id: 'api-tokens', title: 'API tokens', icon: KeyRound, component: ApiTokens, needs: 'owner' },
    { id: 'popout-tokens', title: 'Popout tokens', icon: MonitorPlay, component: PopoutTokens, needs: 'tokens:read' },
    { id: 'users', title: 'Users', icon: UsersRound, component: Users, needs: 'owner' },
    { id: 'audit', title: 'Audit log', icon: ScrollText, component: Audit, needs: 'audit:read' },
  ],
  You: [{ id: 'profile', title: 'Profile and 2FA', icon: CircleUser, component: Profile }],
};
const TABS = Object.values(GROUPS).flat();
/** For bookmarks of tabs that are on the Security page. */
const MOVED = new Map([
  ['review', '/security'],
  ['credentials', '/security/credentials'],
]);

/** Replaces the list on a narrow screen. */
function TabMenu({ current }: { current: SettingsTab }): ReactElement {
  const [, navigate] = useLocation();
  return (
    <Menu
      label={`Settings: ${current.title}`}
      trigger={
        <Button icon={current.icon}>
          <span className="grow">Settings: {current.title}</span>
          <ChevronDown size={15} aria-hidden />
        </Button>
      }
      items={TABS.map(({ id, title, icon, needs }) => ({
        label: title,
        icon,
        needs,
        chosen: id === current.id,
        onSelect: () => navigate(`/settings/${id}`),
      }))}
    />
  );
}

export default function Settings(): ReactElement {
  const session = useSession();
  const { tab: id } = useParams();
  const current = TABS.find((tab) => tab.id === id);
  if (!current) return <Redirect to={MOVED.get(id ?? '') ?? `/settings/${TABS[0]?.id}`} replace />;
  const denied = denialReason(session, current.needs);
  return (
    <div className="settings">
      <TabMenu current={current} />
      <nav aria-label="Settings">
        {Object.entries(GROUPS).map(([group, tabs]) => (
          <div key={group} role="group" aria-label={group}>
            <small aria-hidden>{group}</small>
            {tabs.map((tab) => (
              <Link key={tab.id} href={`/settings/${tab.id}`} aria-current={tab === current ? 'page' : undefined}>
                <tab.icon size={15} aria-hidden />
                {tab.title}
                {denialReason(session, tab.needs) && (
                  <Lock size={12} role="img" aria-label="(not available to your role)" />
                )}
              </Link>
            ))}
          </div>
        ))}
        <small>Fleetward {session.hub.version}</small>
      </nav>
      {denied ? <Page title={current.title} description={denied} /> : <current.component />}
    </div>
  );
}
