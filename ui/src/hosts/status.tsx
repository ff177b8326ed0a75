/** A host's state and credential, in words. */
import type { ReactElement } from 'react';
import type { HostAccess, HostRow, HostStatus } from '../api/types';
import { Status, type Tone } from '../kit/marks';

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
  host_token: 'Own token',
  shared_token: 'Shared token',
  api_token: 'API token',
  local: 'Built-in agent',
  none: 'None',
};

export function HostStatusMark({ host }: { host: HostRow }): ReactElement {
  const { name, tone } = STATUSES[host.status];
  if (host.decommissioned && host.status === 'offline') return <Status tone="neutral">Retired</Status>;
  return <Status tone={tone}>{name}</Status>;
}

export function countByStatus(hosts: HostRow[]): Record<HostStatus, number> {
  const counts = { offline: 0, revoked: 0, pending: 0, disabled: 0, online: 0 };
  for (const host of hosts) counts[host.status]++;
  return counts;
}

/** The last readings of a host that is not reporting say nothing about now. */
export function liveReadings(host: HostRow): Partial<HostRow['readings']> {
  return host.status === 'online' ? host.readings : {};
}
