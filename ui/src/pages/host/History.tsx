/** A host's charts, over any range. */
import { keepPreviousData, useQuery } from '@tanstack/react-query';
import { CalendarRange, ZoomOut } from 'lucide-react';
import { useMemo, useState, type ReactElement } from 'react';
import { bandsOf } from '../../alerts/bands';
import { api } from '../../api/client';
import { useMetrics, type MetricDefinition } from '../../api/metrics';
import type { Alert, History, HostDetail } from '../../api/types';
import { Button } from '../../components/Button';
import { Chart } from '../../components/Chart';
import { Segmented } from '../../components/Choice';
import { closeDialog, openDialog } from '../../components/Dialog';
import { TextField } from '../../components/fields';
import { FormDialog } from '../../components/Form';
import { Empty, Loaded } from '../../components/states';
import { useParam } from '../../components/useParam';
import { hubNow } from '../../fleet/clock';
import { dateTime, localInput } from '../../text/format';
import { chartsOf } from './charts';
import { fixedRange, fixedSpan, PRESETS, spanOf, type Span } from './range';

const NEW_HOST_MS = 15 * 60_000;
const MAX_ALERTS = 500;
const NEW_HOST_RANGE = '15m';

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

interface ChartsProps extends Span {
  history: History;
  alerts: Alert[];
  table: MetricDefinition[];
  onZoom: (from: number, to: number) => void;
}

function Charts({ history, alerts, table, ...shared }: ChartsProps): ReactElement {
  const charts = useMemo(
    () => chartsOf(history, table).map(({ metrics, ...chart }) => ({ ...chart, bands: bandsOf(alerts, metrics) })),
    [history, alerts, table],
  );
  if (charts.length === 0) {
    return (
      <div className="card">
        <Empty title="No data in this range" />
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

export function HostHistory({ host }: { host: HostDetail }): ReactElement {
  const [isNewHost] = useState(hubNow() - Date.parse(host.created_at) < NEW_HOST_MS);
  const initial = isNewHost ? NEW_HOST_RANGE : '1h';
  const [range, setRange] = useParam('range', initial);
  const [preset, setPreset] = useState(PRESETS.has(range) ? range : initial);
  const fixed = fixedSpan(range);
  const span = (): Span => spanOf(range, hubNow() / 1000);

  const metrics = useMetrics();
  const query = useQuery({
    queryKey: ['history', host.id, range, host.status],
    queryFn: async ({ signal }) => {
      const { from, to } = span();
      const params = { from: new Date(from * 1000).toISOString(), to: new Date(to * 1000).toISOString() };
      const during = { host_id: host.id, active_after: params.from, to: params.to, limit: MAX_ALERTS };
      const [history, { items: alerts }] = await Promise.all([
        api.get('/v1/hosts/{id}/history', { path: { id: host.id }, query: params, signal }),
        api.get('/v1/alerts/history', { query: during, signal }),
      ]);
      // A new host's first samples would be squeezed against the edge of an empty chart.
      const start =
        range === NEW_HOST_RANGE && isNewHost ? Math.max(from, Math.min(history.ts[0] ?? from, to - 60)) : from;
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
            {(table) => <Charts {...loaded} table={table} onZoom={(start, end) => setRange(fixedRange(start, end))} />}
          </Loaded>
        )}
      </Loaded>
    </>
  );
}
