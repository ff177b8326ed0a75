/** How alerts are ranked and shown, in the app and in the overlay. */
import type { Alert } from '../api/types';
import type { Tone } from '../components/indicators';

export const ALERTS_POLL_MS = 3_000;

export const LEVELS: Record<Alert['level'], { name: string; tone: Tone }> = {
  warning: { name: 'Warning', tone: 'warn' },
  critical: { name: 'Critical', tone: 'bad' },
};

/** Nobody has acknowledged or silenced it. */
export function needsAttention(alert: Alert): boolean {
  return !alert.acknowledged_at && !alert.silenced;
}
