/** A host's custom metrics: a chart for each name, and the latest values. There may be thousands, so few are shown at first. */
import { useMemo, useState, type ReactElement, type ReactNode } from 'react';
import type { CustomSeries, History } from '../api/types';
import { Button } from '../components/Button';
import { Chart } from '../components/Chart';
import { MAX_LINES } from '../components/chartOptions';
import type { Column } from '../components/columns';
import { CsvButton } from '../components/CsvButton';
import { withGaps } from '../components/gaps';
import { Card } from '../components/Page';
import { SearchBox } from '../components/SearchBox';
import { SlicedTable } from '../components/SlicedTable';
import { Empty } from '../components/states';
import { useParam } from '../components/useParam';
import { highest } from '../history/charts';
import type { LoadedHistory } from '../history/HistoryCharts';
import { csvRows } from '../text/csv';
import { count, NO_VALUE } from '../text/format';
import { searchRows } from '../text/search';
import { customFormat, customMetrics, seriesId, type CustomMetric } from './series';

const FIRST_CHARTS = 3;
const MORE_CHARTS = 9;

const COLUMNS: Column<CustomSeries>[] = [
  { title: 'Series', cell: (series) => <code>{seriesId(series)}</code> },
  {
    title: 'Value',
    kind: 'number',
    cell: ({ name, value, rate }) => (
      <>
        {value ?? NO_VALUE}
        {rate != null && <small>{customFormat(name, true)(rate)}</small>}
      </>
    ),
  },
];

type ChartProps = Omit<LoadedHistory, 'alerts' | 'history'> & { metric: CustomMetric; history: History };

function MetricChart({ metric: { name, isCounter, series }, history, ...shared }: ChartProps): ReactElement {
  const drawn = useMemo(() => {
    const { times, align } = withGaps(history.ts, history.step_seconds);
    const lines = highest(series).map((each) => ({
      label: each.name.slice(name.length + 1, -1) || 'Value',
      values: align(each.mean),
    }));
    return { times, lines };
  }, [history, name, series]);
  const cut = series.length > MAX_LINES && `Highest ${MAX_LINES} of ${series.length}`;
  const note = [cut, isCounter && 'Rate a second'].filter(Boolean).join(' · ');
  return <Chart title={name} note={note} format={customFormat(name, isCounter)} {...drawn} {...shared} />;
}

export function CustomMetrics({
  latest,
  history,
  from,
  to,
  onZoom,
}: LoadedHistory & { latest?: CustomSeries[] | null }): ReactNode {
  const [search, setSearch] = useParam('metrics');
  const [limit, setLimit] = useState(FIRST_CHARTS);
  const stored = useMemo(() => history.series.filter(({ group }) => group === 'custom'), [history]);
  const metrics = useMemo(
    () =>
      customMetrics(
        searchRows(stored, search, ({ name }) => name),
        latest ?? [],
      ),
    [stored, search, latest],
  );
  const values = useMemo(() => searchRows(latest ?? [], search, seriesId), [latest, search]);
  if (stored.length === 0 && !latest?.length) return null;

  const hidden = metrics.length - limit;
  const exportValues = (
    <CsvButton
      quiet
      name="Latest values"
      rows={() => csvRows(values, { series: seriesId, value: ({ value }) => value, rate: ({ rate }) => rate })}
    />
  );
  return (
    <section className="stack" aria-label="Custom metrics">
      <div className="toolbar">
        <h2>Custom metrics</h2>
        <SearchBox label="Search name or label" value={search} onChange={setSearch} />
      </div>
      {metrics.length > 0 && (
        <div className="grid">
          {metrics.slice(0, limit).map((metric) => (
            <MetricChart key={metric.name} metric={metric} history={history} from={from} to={to} onZoom={onZoom} />
          ))}
        </div>
      )}
      {hidden > 0 && (
        <div className="row">
          <Button small onClick={() => setLimit(limit + MORE_CHARTS)}>
            Show {count(Math.min(hidden, MORE_CHARTS), 'more metric')}
          </Button>
          <small>{count(metrics.length, 'metric')} in all</small>
        </div>
      )}
      {values.length > 0 && (
        <Card title="Latest values" actions={exportValues}>
          <SlicedTable key={search} label="Latest values" rows={values} columns={COLUMNS} pageSize={10} />
        </Card>
      )}
      {metrics.length + values.length === 0 && (
        <div className="card">
          <Empty title="No metric matches">Try a shorter search.</Empty>
        </div>
      )}
    </section>
  );
}
