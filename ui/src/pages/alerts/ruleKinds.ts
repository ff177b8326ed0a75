/** What each kind of rule and each metric is called, and a rule in words. */
import type { AlertRule, Schemas } from '../../api/types';
import { duration, rate } from '../../text/format';

export const RULES_PATH = '/api/alerts/rules';

export const RULE_KINDS: Record<AlertRule['type'], string> = {
  threshold: 'A reading reaches a threshold',
  host_offline: 'A host stops reporting',
  reboot: 'A host reboots',
  disk_full: 'A disk is on course to fill',
  container_down: 'A container is not running',
  container_unhealthy: 'A container is unhealthy',
  container_looping: 'A container keeps restarting',
  service_unhealthy: 'A service is unhealthy',
  unit_failed: 'A systemd unit has failed',
  smart_failing: 'A drive fails its SMART check or dies',
  raid_degraded: 'A RAID array is degraded or down',
};

export const METRICS: Record<Schemas['Metric'], { name: string; unit: '%' | '°C' | 'B/s' | '' }> = {
  cpu_pct: { name: 'CPU', unit: '%' },
  ram_pct: { name: 'Memory', unit: '%' },
  swap_pct: { name: 'Swap', unit: '%' },
  disk_pct: { name: 'Any file system', unit: '%' },
  load1: { name: '1-minute load', unit: '' },
  load5: { name: '5-minute load', unit: '' },
  load15: { name: '15-minute load', unit: '' },
  net_rx_bps: { name: 'Incoming traffic', unit: 'B/s' },
  net_tx_bps: { name: 'Outgoing traffic', unit: 'B/s' },
  disk_r_bps: { name: 'Disk reading', unit: 'B/s' },
  disk_w_bps: { name: 'Disk writing', unit: 'B/s' },
  temp_c: { name: 'Temperature', unit: '°C' },
  gpu_util_pct: { name: 'GPU load', unit: '%' },
  container_cpu_pct: { name: 'Any container’s CPU', unit: '%' },
  container_mem_pct: { name: 'Any container’s memory', unit: '%' },
};

function condition(rule: AlertRule): string[] {
  if (rule.metric) {
    const { name, unit } = METRICS[rule.metric];
    const shown = (value: number | null): string => (unit === 'B/s' ? rate(value) : `${value}${unit}`);
    const critical = rule.critical === null ? [] : [`critical from ${shown(rule.critical)}`];
    return [`${name} reaches ${shown(rule.threshold)}`, `ends below ${shown(rule.clear)}`, ...critical];
  }
  if (rule.within_days !== null) return [`${RULE_KINDS.disk_full} within ${rule.within_days} days`];
  if (rule.restarts !== null)
    return [`A container restarts ${rule.restarts} times in ${duration(rule.window_seconds)}`];
  return [RULE_KINDS[rule.type]];
}

export function inWords(rule: AlertRule): string {
  const [first, ...rest] = condition(rule);
  const lasting = rule.for_seconds > 0 ? ` for ${duration(rule.for_seconds)}` : '';
  const except = rule.ignore.length > 0 ? [`except ${rule.ignore.map((start) => `${start}…`).join(', ')}`] : [];
  return [`${first}${lasting}`, ...rest, ...except].join('; ');
}
