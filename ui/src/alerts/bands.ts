/** Which of a host's or a check's alerts are shaded on which chart. */
import type { Alert } from '../api/types';
import type { Band } from '../components/chartOptions';
import { LEVELS } from './levels';

/** These explain a gap or a jump in any series. */
const ON_EVERY_CHART = ['host-offline', 'host-agent-offline', 'reboot', 'check-down'];

export function isAboutMetrics(alert: Alert, metrics: string[]): boolean {
  return metrics.includes(alert.type === 'disk-full' ? 'disk_pct' : (alert.metric ?? ''));
}

export function bandsOf(alerts: Alert[], metrics: string[]): Band[] {
  return alerts
    .filter((alert) => ON_EVERY_CHART.includes(alert.type) || isAboutMetrics(alert, metrics))
    .map(({ title, level, type, started_at, ended_at }) => {
      const from = Date.parse(started_at) / 1000;
      const to = type === 'reboot' ? from : ended_at ? Date.parse(ended_at) / 1000 : Infinity;
      return { label: title, from, to, color: `--${LEVELS[level].tone}-mark` };
    });
}
