/** A host's charts. */
import type { ReactElement } from 'react';
import type { MetricDefinition } from '../../api/metrics';
import type { History, HostDetail } from '../../api/types';
import { chartsOf, type HistoryChart } from '../../history/charts';
import { HistoryCharts } from '../../history/HistoryCharts';

function hostCharts(history: History, table: MetricDefinition[]): HistoryChart[] {
  const own = table.filter(({ resource }) => resource !== 'check');
  return chartsOf(history, own);
}

export function HostHistory({ host }: { host: HostDetail }): ReactElement {
  return <HistoryCharts kind="host" subject={host} chartsOf={hostCharts} />;
}
