/** A host's or a check's charts, over any range. */
import { keepPreviousData, useQuery } from '@tanstack/react-query';
import { CalendarRange, ZoomOut } from 'lucide-react';
import { useMemo, useState, type ReactElement } from 'react';
import { bandsOf } from '../alerts/bands';
import { api } from '../api/client';
import { useMetrics, type MetricDefinition } from '../api/metrics';
import type { Alert, History } from '../api/types';
import { Button } from '../components/Button';
import { Chart } from '../components/Chart';
import { Segmented } from '../components/Choice';
import { closeDialog, openDialog } from '../components/Dialog';
import { TextField } from '../components/fields';
import { FormDialog } from '../components/Form';
import { Empty, Loaded } from '../components/states';
import { useParam } from '../components/useParam';
import { hubNow } from '../fleet/clock';
import { dateTime, localInput } from '../text/format';
import type { HistoryChart } from './charts';
import { fixedRange, fixedSpan, PRESETS, spanOf, type Span } from './range';

const NEW_MS = 15 * 60_000;
const MAX_ALERTS = 500;
const NEW_RANGE = '15m';

function RangeDialog({ span, onPick }: { span: Span; onPick: (range: string) => void }): ReactElement {
  return (
    <FormDialog
      title="Choose a range"
      submitLabel="Show"
      onSubmit={async (values) => {
        const seconds = (name: string): number => Date.parse(values.text(name)) / 1000;
        if (!(seconds('from') < seconds('to'))) throw new Error('“From” must come before “To”.');
        onPick(fixedRange(seconds('from'), seconds('to')));
        closeDialog();
      }}
    >
      <div className="field-row">
        <TextField
          label="From"
          name="from"
          type="datetime-local"
          required
          min="1970-01-02T00:00"
          defaultValue={localInput(span.from * 1000)}
        />
        <TextField label="To" name="to" type="datetime-local" required defaultValue={localInput(span.to * 1000)} />
      </div>
    </FormDialog>
  );
}

type ChartsOf = (history: History, table: MetricDefinition[]) => HistoryChart[];

interface ChartsProps extends Span {
  chartsOf: ChartsOf;
  emptyHint?: string;
  history: History;
  alerts: Alert[];
  table: MetricDefinition[];
  onZoom: (from: number, to: number) => void;
}

function Charts({ history, alerts, table, chartsOf, emptyHint, ...shared }: ChartsProps): ReactElement {
  const charts = useMemo(
    () => chartsOf(history, table).map(({ metrics, ...chart }) => ({ ...chart, bands: bandsOf(alerts, metrics) })),
    [history, alerts, table, chartsOf],
  );
  if (charts.length === 0) {
    return (
      <div className="card">
        <Empty title="No data in this range">{emptyHint}</Empty>
      </div>
    );
  }
  return (
    <div className="grid">
      {charts.map((chart) => (
        <Chart key={chart.title} {...chart} {...shared} />
      ))}
    </div>
  );
}

interface Props {
  kind: 'host' | 'check';
  /** A change of its status reloads the charts. */
  subject: { id: number; status: string; created_at: string };
  /** Keep it the same between renders. */
  chartsOf: ChartsOf;
  /** The range at first, once the subject is no longer new. */
  usualRange?: string;
  /** Shown when the range has no data. */
  emptyHint?: string;
}

export function HistoryCharts({ kind, subject, chartsOf, usualRange = '1h', emptyHint }: Props): ReactElement {
  const [isNew] = useState(hubNow() - Date.parse(subject.created_at) < NEW_MS);
  const initial = isNew ? NEW_RANGE : usualRange;
  const [range, setRange] = useParam('range', initial);
  const [preset, setPreset] = useState(PRESETS.has(range) ? range : initial);
  const fixed = fixedSpan(range);
  const span = (): Span => spanOf(range, hubNow() / 1000);

  const metrics = useMetrics();
  const query = useQuery({
    queryKey: ['history', kind, subject.id, range, subject.status],
    queryFn: async ({ signal }) => {
      const { from, to } = span();
      const params = { from: new Date(from * 1000).toISOString(), to: new Date(to * 1000).toISOString() };
      const about = kind === 'host' ? { host_id: subject.id } : { check_id: subject.id };
      const during = { ...about, active_after: params.from, to: params.to, limit: MAX_ALERTS };
      const [history, { items: alerts }] = await Promise.all([
        api.get(`/v1/${kind}s/{id}/history`, { path: { id: subject.id }, query: params, signal }),
        api.get('/v1/alerts/history', { query: during, signal }),
      ]);
      // The first samples would be squeezed against the edge of an empty chart.
      const start = range === NEW_RANGE && isNew ? Math.max(from, Math.min(history.ts[0] ?? from, to - 60)) : from;
      return { from: start, to, history, alerts };
    },
    structuralSharing: false,
    placeholderData: keepPreviousData,
    refetchInterval: ({ state }) => !fixed && Math.min(60, Math.max(5, state.data?.history.step_seconds ?? 0)) * 1000,
  });

  function pickPreset(picked: string): void {
    setPreset(picked);
    setRange(picked);
  }

  return (
    <>
      <div className="toolbar">
        <div className="row">
          <Segmented
            label="Range"
            value={range}
            onChange={pickPreset}
            options={[...PRESETS.keys()].map((key) => [key, key])}
          />
          <Button icon={CalendarRange} onClick={() => openDialog(<RangeDialog span={span()} onPick={setRange} />)}>
            {fixed ? `${dateTime(fixed.from * 1000)} – ${dateTime(fixed.to * 1000)}` : 'Custom'}
          </Button>
          {fixed && (
            <Button icon={ZoomOut} onClick={() => setRange(preset)}>
              Reset zoom
            </Button>
          )}
        </div>
        <small className="from-laptop">Drag across a chart to zoom</small>
      </div>
      <Loaded query={query}>
        {(loaded) => (
          <Loaded query={metrics}>
            {(table) => (
              <Charts
                {...loaded}
                table={table}
                chartsOf={chartsOf}
                emptyHint={emptyHint}
                onZoom={(start, end) => setRange(fixedRange(start, end))}
              />
            )}
          </Loaded>
        )}
      </Loaded>
    </>
  );
}
