/** One chart with a line for each chosen host. */
import { X } from 'lucide-react';
import { useState, type ReactElement } from 'react';
import { api } from '../../api/client';
import { Button } from '../../components/Button';
import { Chart } from '../../components/Chart';
import { MAX_LINES } from '../../components/chartOptions';
import { SuggestField } from '../../components/fields';
import { withGaps } from '../../components/gaps';
import { Empty, Loaded } from '../../components/states';
import { toast } from '../../components/toast';
import { useParam } from '../../components/useParam';
import { hubNow } from '../../fleet/clock';
import { useHosts } from '../../fleet/live';
import { fixedRange, spanOf, spanQuery } from '../../history/range';
import { NOW, useAnswer, type Question } from './question';

const MAX_SUGGESTIONS = 20;

export interface Compared {
  ids: number[];
  toggle: (id: number) => void;
}

/** The hosts in the URL, without any that have been deleted: the hub would reject the whole request for one. */
export function useCompared(): Compared {
  const [text, setText] = useParam('compare');
  const hosts = useHosts();
  const listed = [...new Set(text.split(',').filter(Boolean).map(Number))].slice(0, MAX_LINES);
  const ids = listed.filter((id) => hosts.some((host) => host.id === id));
  function toggle(id: number): void {
    if (ids.includes(id)) setText(ids.filter((each) => each !== id).join(','));
    else if (ids.length < MAX_LINES) setText([...ids, id].join(','));
    else toast(`The chart can compare up to ${MAX_LINES} hosts.`);
  }
  return { ids, toggle };
}

function HostPicker({ ids, toggle }: Compared): ReactElement {
  const hosts = useHosts();
  const [typed, setTyped] = useState('');
  const wanted = typed.trim().toLowerCase();
  const found = hosts.filter(({ id, name }) => !ids.includes(id) && name.toLowerCase().includes(wanted));

  function add(): void {
    const host = found.find(({ name }) => name.toLowerCase() === wanted) ?? (found.length === 1 ? found[0] : undefined);
    if (!host)
      return toast(found.length > 0 ? 'Several hosts match. Type more of the name.' : 'No other host has that name.');
    toggle(host.id);
    setTyped('');
  }

  return (
    <form
      className="row inline-fields"
      onSubmit={(event) => {
        event.preventDefault();
        add();
      }}
    >
      <SuggestField
        label="Compare"
        placeholder="Host name"
        suggestions={found.slice(0, MAX_SUGGESTIONS).map(({ name }) => name)}
        value={typed}
        onChange={(event) => setTyped(event.target.value)}
      />
      <Button type="submit">Add</Button>
      {hosts
        .filter(({ id }) => ids.includes(id))
        .map(({ id, name }) => (
          <Button key={id} small aria-label={`Stop comparing ${name}`} onClick={() => toggle(id)}>
            <span className="clipped">{name}</span>
            <X size={13} aria-hidden />
          </Button>
        ))}
    </form>
  );
}

interface ChartProps {
  question: Question;
  ids: number[];
  onRange: (range: string) => void;
}

function ComparisonChart({ question, ids, onRange }: ChartProps): ReactElement {
  const { metric, series, title, format } = question;
  const range = question.range === NOW ? '1h' : question.range;
  const query = useAnswer(['compare', metric, series, ids], range, async (signal) => {
    const span = spanOf(range, hubNow() / 1000);
    const history = await api.get('/v1/fleet/compare', {
      query: { metric, series, host_ids: ids.join(','), ...spanQuery(span) },
      signal,
    });
    const { times, align } = withGaps(history.ts, history.step_seconds);
    const drawn = history.series.filter(({ mean }) => mean.some((value) => value !== null));
    return { ...span, times, lines: drawn.map(({ name, mean }) => ({ label: name, values: align(mean) })) };
  });
  const note = question.range === NOW ? 'The last hour' : undefined;
  return (
    <Loaded query={query}>
      {(chart) =>
        chart.lines.length === 0 ? (
          <div className="card">
            <Empty title="These hosts have no data in this range" />
          </div>
        ) : (
          <Chart
            {...chart}
            title={`${title} by host`}
            note={note}
            format={format}
            onZoom={(from, to) => onRange(fixedRange(from, to))}
          />
        )
      }
    </Loaded>
  );
}

export function Comparison({ compared, ...chart }: Omit<ChartProps, 'ids'> & { compared: Compared }): ReactElement {
  return (
    <>
      <HostPicker {...compared} />
      {compared.ids.length > 0 && <ComparisonChart ids={compared.ids} {...chart} />}
    </>
  );
}
