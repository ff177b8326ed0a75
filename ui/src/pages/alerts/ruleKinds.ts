/** The display name of each kind of rule, and a one-line description of a rule. */
import { UNITS, type MetricDefinition } from '../../api/metrics';
import type { AlertRule } from '../../api/types';
import { topicOf, type Topic } from '../../metrics/groups';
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
  guest_down: 'A guest that should run is stopped',
  guest_migrated: 'A guest moves to another node',
  backup_failed: 'A guest’s last backup failed',
  quorum_lost: 'A cluster loses its quorum',
  storage_inactive: 'A storage is unavailable',
  plugin_failing: 'A plug-in is not OK',
  textfile_broken: 'A text file is broken or stale',
  reboot_required: 'A host needs a reboot',
  oom_kill: 'A process is killed for lack of memory',
};

/** A threshold has the topic of its metric instead. */
export const KIND_TOPICS: Record<Exclude<AlertRule['type'], 'threshold'>, Topic> = {
  host_offline: 'Hosts',
  reboot: 'Hosts',
  reboot_required: 'Hosts',
  oom_kill: 'Hosts',
  unit_failed: 'Hosts',
  disk_full: 'Disks',
  smart_failing: 'Disks',
  raid_degraded: 'Disks',
  container_down: 'Containers and services',
  container_unhealthy: 'Containers and services',
  container_looping: 'Containers and services',
  service_unhealthy: 'Containers and services',
  guest_down: 'Proxmox',
  guest_migrated: 'Proxmox',
  backup_failed: 'Proxmox',
  quorum_lost: 'Proxmox',
  storage_inactive: 'Proxmox',
  plugin_failing: 'Custom metrics',
  textfile_broken: 'Custom metrics',
  check_down: 'Checks',
};

export function topicOfRule(rule: AlertRule, table: MetricDefinition[]): Topic {
  if (rule.type !== 'threshold') return KIND_TOPICS[rule.type];
  const metric = table.find(({ name }) => name === rule.metric);
  return metric ? topicOf(metric) : 'Hosts';
}

export type Direction = NonNullable<AlertRule['direction']>;

/** The words for each level of a threshold. */
export const DIRECTIONS: Record<Direction, { name: string; fires: string; clears: string; critical: string }> = {
  above: { name: 'At or above', fires: 'reaches', clears: 'below', critical: 'at or above' },
  below: { name: 'At or below', fires: 'falls to', clears: 'above', critical: 'at or below' },
};

/** Thresholds are shown exactly as entered, except sizes and rates, which are scaled. */
function level(value: number | null, unit: MetricDefinition['unit']): string {
  if (unit === 'number' || unit === 'boolean' || unit === 'any') return `${value}`;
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
      `${rule.series ?? metric.label} ${words.fires} ${shown(rule.threshold)}`,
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
