import type { ReactNode } from 'react';
import { Link } from 'wouter';
import { api } from '../../api/client';
import { useApi } from '../../api/queries';
import type { AlertConfig, Channel } from '../../api/types';
import { Button } from '../../components/Button';
import { act } from '../../components/Form';
import { Banner } from '../../components/states';
import { allows, useSession } from '../../session/session';
import { count } from '../../text/format';

/** Warns when notifications are not being delivered. */
export function DeliveryWarnings(): ReactNode {
  const session = useSession();
  const config = useApi<AlertConfig>('/api/alerts/config').data;
  const seesChannels = allows(session, 'settings:read') && Object.keys(session.user.selector ?? {}).length === 0;
  const channels = useApi<Channel[]>('/api/settings/channels', { enabled: seesChannels }).data;
  const resume = (): void => act(api.put('/api/alerts/config', { enabled: true, activationState: 'active' }));
  const failing = channels?.filter(({ enabled, failure }) => enabled && failure) ?? [];
  const exceptions = Object.keys(config?.overrides ?? {}).length;
  const toChannels = <Link href="/settings/channels">Open notification channels</Link>;
  return (
    <>
      {config && (!config.enabled || config.activationState !== 'active') && (
        <Banner
          tone="warn"
          action={
            <Button small needs="monitoring:write" onClick={resume}>
              Turn on
            </Button>
          }
        >
          {config.enabled ? 'Notifications are paused.' : 'All alert rules are turned off.'}
        </Banner>
      )}
      {exceptions > 0 && (
        <Banner>The built-in rules have {count(exceptions, 'override')}, set through the Pulse-compatible API.</Banner>
      )}
      {channels?.every(({ enabled }) => !enabled) && (
        <Banner action={toChannels}>No notification channel is enabled, so alerts appear only here.</Banner>
      )}
      {failing.map(({ id, name, failure, waiting }) => (
        <Banner key={id} tone="warn" action={toChannels}>
          Notifications for {name} {waiting > 0 ? 'are queued' : 'were not all delivered'}: {failure}.
        </Banner>
      ))}
    </>
  );
}
