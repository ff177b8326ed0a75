import type { ReactNode } from 'react';
import { Link } from 'wouter';
import { api } from '../../api/client';
import { useApi } from '../../api/queries';
import type { AlertConfig, Channel } from '../../api/types';
import { Button } from '../../kit/Button';
import { act } from '../../kit/Form';
import { Notice } from '../../kit/states';
import { allows, useSession } from '../../session/session';
import { count } from '../../text/format';

/** Says so when an alert would reach nobody. */
export function DeliveryNotices(): ReactNode {
  const session = useSession();
  const config = useApi<AlertConfig>('/api/alerts/config').data;
  const seesChannels = allows(session, 'settings:read') && Object.keys(session.user.selector ?? {}).length === 0;
  const channels = useApi<Channel[]>('/api/settings/channels', { enabled: seesChannels }).data;
  const resume = (): void => act(api.put('/api/alerts/config', { enabled: true, activationState: 'active' }));
  const failing = channels?.filter(({ enabled, failure }) => enabled && failure) ?? [];
  const exceptions = Object.keys(config?.overrides ?? {}).length;
  const toChannels = <Link href="/settings/channels">Open channels</Link>;
  return (
    <>
      {config && (!config.enabled || config.activationState !== 'active') && (
        <Notice
          tone="warn"
          action={
            <Button small needs="monitoring:write" onClick={resume}>
              Turn on
            </Button>
          }
        >
          {config.enabled ? 'Notices are paused.' : 'All rules are turned off.'}
        </Notice>
      )}
      {exceptions > 0 && (
        <Notice>The built-in rules have {count(exceptions, 'exception')}, set through /api/alerts/config.</Notice>
      )}
      {channels?.every(({ enabled }) => !enabled) && (
        <Notice action={toChannels}>Alerts show here, but no channel sends them to you yet.</Notice>
      )}
      {failing.map(({ id, name, failure, waiting }) => (
        <Notice key={id} tone="warn" action={toChannels}>
          Notifications for {name} {waiting > 0 ? 'are waiting' : 'did not all arrive'}: {failure}.
        </Notice>
      ))}
    </>
  );
}
