/** A check's type, state and schedule, as display text. */
import type { Check } from '../api/types';
import type { Tone } from '../components/indicators';
import { count, exactDuration } from '../text/format';
import { labelsToText } from '../text/labels';

const DAY_MS = 86_400_000;

export const CHECK_TYPES: Record<Check['type'], string> = {
  http: 'HTTP',
  tcp: 'TCP port',
  icmp: 'Ping',
  dns: 'DNS',
  tls: 'TLS certificate',
  heartbeat: 'Heartbeat',
};

export type CheckState = Check['status'] | 'paused';

/** Those that need attention come first. */
export const STATES: Record<CheckState, { name: string; tone: Tone }> = {
  down: { name: 'Down', tone: 'bad' },
  unknown: { name: 'Unknown', tone: 'warn' },
  pending: { name: 'Pending', tone: 'neutral' },
  up: { name: 'Up', tone: 'good' },
  paused: { name: 'Paused', tone: 'neutral' },
};

export const STATE_ORDER = Object.keys(STATES) as CheckState[];

export function stateOf({ enabled, status }: Check): CheckState {
  return enabled ? status : 'paused';
}

export function rankOf(check: Check): number {
  return STATE_ORDER.indexOf(stateOf(check));
}

/** What is probed, or when a heartbeat expects its pings. */
export function targetOf({ target, cron, time_zone, period_seconds }: Check): string {
  return target ?? (cron ? `${cron} (${time_zone})` : `Every ${exactDuration(period_seconds ?? 0)}`);
}

/** Empty for a heartbeat. */
export function originOf({ from }: Check): string {
  if (from === null) return '';
  return from === 'hub' ? 'The hub' : labelsToText(from) || 'All hosts';
}

export function certificateLeft(expiresAt: string, now: number): string {
  const left = Date.parse(expiresAt) - now;
  if (left <= 0) return 'Expired';
  return left < DAY_MS ? 'Under a day' : count(Math.round(left / DAY_MS), 'day');
}
