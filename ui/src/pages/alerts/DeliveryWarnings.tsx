import type { ReactNode } from 'react';
import { Link } from 'wouter';
import { api } from '../../api/client';
import { useApi, useItems } from '../../api/queries';
import { Button } from '../../components/Button';
import { act } from '../../components/Form';
import { Banner } from '../../components/states';
import { allows, useSession } from '../../session/session';
import { count } from '../../text/format';

/** Warns when notifications are not being delivered. */
export function DeliveryWarnings(): ReactNode {
  const session = useSession();
  const settings = useApi('/v1/alert-settings').data;
  const seesChannels = allows(session, 'settings:read') && Object.keys(session.user.selector ?? {}).length === 0;
  const channels = useItems('/v1/channels', { enabled: seesChannels }).data;
  const resume = (): void =>
    act(api.patch('/v1/alert-settings', { body: { rules_enabled: true, notifications: 'active' } }));
  const failing = channels?.filter(({ enabled, failure }) => enabled && failure) ?? [];
  const overrides = settings?.override_count ?? 0;
  const toChannels = <Link href="/settings/channels">Open notification channels</Link>;
  return (
    <>
      {settings && (!settings.rules_enabled || settings.notifications !== 'active') && (
        <Banner
          tone="warn"
          action={
            <Button small needs="monitoring:write" onClick={resume}>
              Turn on
            </Button>
          }
        >
          {settings.rules_enabled ? 'Notifications are paused.' : 'All alert rules are turned off.'}
        </Banner>
      )}
      {overrides > 0 && (
        <Banner>The built-in rules have {count(overrides, 'override')}, set through the Pulse-compatible API.</Banner>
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
