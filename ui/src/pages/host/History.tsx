/** A host's charts. */
import { useCallback, type ReactElement } from 'react';
import type { MetricDefinition } from '../../api/metrics';
import type { History, HostDetail } from '../../api/types';
import { CustomMetrics } from '../../custom/CustomMetrics';
import { guestName } from '../../guests/words';
import { chartsOf, type HistoryChart } from '../../history/charts';
import { HistoryCharts } from '../../history/HistoryCharts';

/** The charts of these matter only while looking into a problem, and would bury the others. */
const MINOR_METRICS = new Set<string>([
  'cpu_iowait_pct',
  'pressure_cpu_pct',
  'traffic_quota_pct',
  'drive_busy_pct',
  'drive_latency_ms',
  'smart_wear_pct',
  'smart_reallocated_sectors',
  'fan_rpm',
  'battery_charge_pct',
  'plugin_state',
  'guest_disk_pct',
  'guest_net_rx_bps',
  'guest_disk_r_bps',
  'storage_used_pct',
] satisfies MetricDefinition['name'][]);

function hostCharts(history: History, table: MetricDefinition[], guestNames: Map<string, string>): HistoryChart[] {
  const own = table.filter(({ resource }) => resource !== 'check');
  const series = history.series.map((each) =>
    each.group === 'guest' ? { ...each, name: guestNames.get(each.name) ?? each.name } : each,
  );
  return chartsOf({ ...history, series }, own).map((chart) => ({
    ...chart,
    isMinor: chart.metrics.some((metric) => MINOR_METRICS.has(metric)),
  }));
}

export function HostHistory({ host }: { host: HostDetail }): ReactElement {
  const guests = host.report?.proxmox?.guests ?? [];
  // As text, so that a report with the same names does not rebuild the charts.
  const names = JSON.stringify(
    guests.map((guest) => [`${guest.id}`, guest.name ? `${guest.name} (${guest.id})` : guestName(guest)]),
  );
  const charts = useCallback(
    (history: History, table: MetricDefinition[]) =>
      hostCharts(history, table, new Map(JSON.parse(names) as [string, string][])),
    [names],
  );
  return (
    <HistoryCharts kind="host" subject={host} chartsOf={charts}>
      {(loaded) => <CustomMetrics latest={host.report?.custom?.series} {...loaded} />}
    </HistoryCharts>
  );
}
