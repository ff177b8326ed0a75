/** A host's state and credential, as display text. */
import type { ReactElement } from 'react';
import type { HostAccess, HostRow, HostStatus } from '../api/types';
import { Status, type Tone } from '../components/indicators';

/** Those that need attention come first. */
export const STATUSES: Record<HostStatus, { name: string; tone: Tone }> = {
  offline: { name: 'Offline', tone: 'bad' },
  revoked: { name: 'Revoked', tone: 'warn' },
  pending: { name: 'Pending', tone: 'neutral' },
  disabled: { name: 'Disabled', tone: 'neutral' },
  online: { name: 'Online', tone: 'good' },
};

export const STATUS_ORDER = Object.keys(STATUSES) as HostStatus[];

export const ACCESS_NAMES: Record<HostAccess, string> = {
  host_token: 'Host token',
  shared_token: 'Shared token',
  api_token: 'API token',
  local: 'Built-in agent',
  none: 'None',
};

export function HostStatusIndicator({ host }: { host: HostRow }): ReactElement {
  const { name, tone } = STATUSES[host.status];
  if (host.decommissioned && host.status === 'offline') {
    return (
      <Status tone="neutral">
        <span className="decommissioned">Decommissioned</span>
      </Status>
    );
  }
  if (host.awaits_approval && host.status === 'disabled') return <Status tone="warn">Unapproved</Status>;
  return <Status tone={tone}>{name}</Status>;
}

export function countByStatus(hosts: HostRow[]): Record<HostStatus, number> {
  const counts = { offline: 0, revoked: 0, pending: 0, disabled: 0, online: 0 };
  for (const host of hosts) counts[host.status]++;
  return counts;
}

/** Empty unless the host is online, because its last values are stale. */
export function liveReadings(host: HostRow): Partial<HostRow['readings']> {
  return host.status === 'online' ? host.readings : {};
}
