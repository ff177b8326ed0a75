/** The display name of each kind of rule, and a one-line description of a rule. */
import { UNITS, type MetricDefinition } from '../../api/metrics';
import type { AlertRule } from '../../api/types';
import { duration } from '../../text/format';

export const RULE_KINDS: Record<AlertRule['type'], string> = {
  threshold: 'A metric reaches a threshold',
  host_offline: 'A host stops reporting',
  check_down: 'A check is down',
  reboot: 'A host reboots',
  disk_full: 'A disk is predicted to fill up',
  container_down: 'A container is not running',
  container_unhealthy: 'A container is unhealthy',
  container_looping: 'A container keeps restarting',
  service_unhealthy: 'A service is unhealthy',
  unit_failed: 'A systemd unit has failed',
  smart_failing: 'A drive fails its SMART check or stops responding',
  raid_degraded: 'A RAID array is degraded or down',
};

export type Direction = NonNullable<AlertRule['direction']>;

/** The words for each level of a threshold. */
export const DIRECTIONS: Record<Direction, { name: string; fires: string; clears: string; critical: string }> = {
  above: { name: 'At or above', fires: 'reaches', clears: 'below', critical: 'at or above' },
  below: { name: 'At or below', fires: 'falls to', clears: 'above', critical: 'at or below' },
};

/** Thresholds are shown exactly as entered, except sizes and rates, which are scaled. */
function level(value: number | null, unit: MetricDefinition['unit']): string {
  if (unit === 'number' || unit === 'boolean') return `${value}`;
  const { symbol, format } = UNITS[unit];
  if (unit === 'milliseconds') return `${value} ${symbol}`;
  return unit === 'percent' || unit === 'celsius' || unit === 'seconds' ? `${value}${symbol}` : format(value);
}

function condition(rule: AlertRule, table: MetricDefinition[]): string[] {
  const metric = table.find(({ name }) => name === rule.metric);
  if (metric) {
    const words = DIRECTIONS[rule.direction ?? 'above'];
    const shown = (value: number | null): string => level(value, metric.unit);
    return [
      `${metric.label} ${words.fires} ${shown(rule.threshold)}`,
      `resolves ${words.clears} ${shown(rule.clear)}`,
      ...(rule.critical === null ? [] : [`critical ${words.critical} ${shown(rule.critical)}`]),
    ];
  }
  if (rule.within_days !== null) return [`${RULE_KINDS.disk_full} within ${rule.within_days} days`];
  if (rule.restarts !== null)
    return [`A container restarts ${rule.restarts} times in ${duration(rule.window_seconds)}`];
  return [RULE_KINDS[rule.type]];
}

export function describeRule(rule: AlertRule, table: MetricDefinition[]): string {
  const [first, ...rest] = condition(rule, table);
  const lasting = rule.for_seconds > 0 ? ` for ${duration(rule.for_seconds)}` : '';
  const except = rule.ignore.length > 0 ? [`except ${rule.ignore.map((start) => `${start}…`).join(', ')}`] : [];
  return [`${first}${lasting}`, ...rest, ...except].join('; ');
}
