/** The charts of a host, a check, a container or a guest, over any range. */
import { keepPreviousData, useQuery } from '@tanstack/react-query';
import { useMemo, useState, type ReactElement, type ReactNode } from 'react';
import { bandsOf, isAboutMetrics } from '../alerts/bands';
import { api } from '../api/client';
import { useMetrics, type MetricDefinition } from '../api/metrics';
import type { Alert, History } from '../api/types';
import { Button } from '../components/Button';
import { Chart } from '../components/Chart';
import { Empty, Loaded } from '../components/states';
import { useParam } from '../components/useParam';
import { hubNow } from '../fleet/clock';
import { count } from '../text/format';
import type { HistoryChart } from './charts';
import { fixedRange, fixedSpan, spanOf, spanQuery, type Span } from './range';
import { RangePicker } from './RangePicker';

const NEW_MS = 15 * 60_000;
const MAX_ALERTS = 500;
const NEW_RANGE = '15m';
const SERIES_PER_SECOND = 20;

type ChartsOf = (history: History, table: MetricDefinition[]) => HistoryChart[];

export interface LoadedHistory extends Span {
  history: History;
  alerts: Alert[];
  onZoom: (from: number, to: number) => void;
}

interface ChartsProps extends LoadedHistory {
  chartsOf: ChartsOf;
  emptyHint?: string;
  table: MetricDefinition[];
}

function Charts({ history, alerts, table, chartsOf, emptyHint, ...shared }: ChartsProps): ReactElement {
  const [showsAll, setShowsAll] = useState(false);
  const charts = useMemo(
    () =>
      chartsOf(history, table).map(({ metrics, isMinor, ...chart }) => ({
        ...chart,
        bands: bandsOf(alerts, metrics),
        isFolded: isMinor && !alerts.some((alert) => isAboutMetrics(alert, metrics)),
      })),
    [history, alerts, table, chartsOf],
  );
  if (charts.length === 0) {
    return (
      <div className="card">
        <Empty title="No data in this range">{emptyHint}</Empty>
      </div>
    );
  }
  const main = charts.filter(({ isFolded }) => !isFolded);
  const folded = charts.filter(({ isFolded }) => isFolded);
  const grid = (members: typeof charts): ReactNode =>
    members.length > 0 && (
      <div className="grid">
        {members.map((chart) => (
          <Chart key={chart.title} {...chart} {...shared} />
        ))}
      </div>
    );
  return (
    <>
      {grid(main)}
      {folded.length > 0 && (
        <div className="row">
          <Button small aria-expanded={showsAll} onClick={() => setShowsAll(!showsAll)}>
            {showsAll ? 'Show fewer charts' : `Show ${count(folded.length, 'more chart')}`}
          </Button>
          {!showsAll && <small className="grow">{folded.map(({ title }) => title).join(' · ')}</small>}
        </div>
      )}
      {showsAll && grid(folded)}
    </>
  );
}

/** Something on a host that has charts of its own. */
type Part = { container: string } | { guest: number };

interface Props {
  kind: 'host' | 'check';
  /** A change of its status reloads the charts. */
  subject: { id: number; status: string; created_at?: string };
  part?: Part;
  /** Keep it the same between renders. */
  chartsOf: ChartsOf;
  /** The range at first, once the subject is no longer new. */
  usualRange?: string;
  /** Shown when the range has no data. */
  emptyHint?: string;
  /** More that is drawn from the same history. */
  children?: (loaded: LoadedHistory) => ReactNode;
}

function readHistory({ kind, subject: { id }, part }: Props, span: Span, signal: AbortSignal): Promise<History> {
  const query = spanQuery(span);
  if (!part) return api.get(`/v1/${kind}s/{id}/history`, { path: { id }, query, signal });
  if ('guest' in part)
    return api.get('/v1/hosts/{id}/guests/{guest}/history', { path: { id, ...part }, query, signal });
  const ofContainer = { ...query, group: 'container', name: part.container };
  return api.get('/v1/hosts/{id}/history', { path: { id }, query: ofContainer, signal });
}

/** A host with thousands of custom series has a large response, so it is read less often. */
function refreshMs(history: History | undefined): number {
  const forSize = (history?.series.length ?? 0) / SERIES_PER_SECOND;
  return Math.min(60, Math.max(5, history?.step_seconds ?? 0, forSize)) * 1000;
}

export function HistoryCharts(props: Props): ReactElement {
  const { kind, subject, part, chartsOf, usualRange = '1h', emptyHint, children } = props;
  const [isNew] = useState(!!subject.created_at && hubNow() - Date.parse(subject.created_at) < NEW_MS);
  const initial = isNew ? NEW_RANGE : usualRange;
  const [range, setRange] = useParam('range', initial);

  const metrics = useMetrics();
  const query = useQuery({
    queryKey: ['history', kind, subject.id, part, range, subject.status],
    queryFn: async ({ signal }) => {
      const { from, to } = spanOf(range, hubNow() / 1000);
      const params = spanQuery({ from, to });
      const about = kind === 'host' ? { host_id: subject.id } : { check_id: subject.id };
      const during = { ...about, active_after: params.from, to: params.to, limit: MAX_ALERTS };
      const [history, { items: alerts }] = await Promise.all([
        readHistory(props, { from, to }, signal),
        api.get('/v1/alerts/history', { query: during, signal }),
      ]);
      // The first samples would be squeezed against the edge of an empty chart.
      const start = range === NEW_RANGE && isNew ? Math.max(from, Math.min(history.ts[0] ?? from, to - 60)) : from;
      return { from: start, to, history, alerts };
    },
    structuralSharing: false,
    placeholderData: keepPreviousData,
    refetchInterval: ({ state }) => !fixedSpan(range) && refreshMs(state.data?.history),
  });
  const onZoom = (start: number, end: number): void => setRange(fixedRange(start, end));

  return (
    <>
      <div className="toolbar">
        <RangePicker range={range} initial={initial} onChange={setRange} />
        <small className="from-laptop">Drag across a chart to zoom</small>
      </div>
      <Loaded query={query}>
        {(loaded) => (
          <>
            <Loaded query={metrics}>
              {(table) => (
                <Charts {...loaded} table={table} chartsOf={chartsOf} emptyHint={emptyHint} onZoom={onZoom} />
              )}
            </Loaded>
            {children?.({ ...loaded, onZoom })}
          </>
        )}
      </Loaded>
    </>
  );
}
