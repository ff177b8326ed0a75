/** The plug-ins and text files that a host's custom metrics come from. Those with a problem are listed first. */
import type { ReactElement } from 'react';
import type { HostDetail, Schemas } from '../../api/types';
import { Ago } from '../../components/Ago';
import { Status, type Tone } from '../../components/indicators';
import { ListCard } from '../../components/ListCard';
import { whole } from '../../text/format';

const STATES: Record<Schemas['PluginState'], { name: string; tone: Tone }> = {
  critical: { name: 'Critical', tone: 'bad' },
  warning: { name: 'Warning', tone: 'warn' },
  unknown: { name: 'Unknown', tone: 'neutral' },
  ok: { name: 'OK', tone: 'good' },
};
const WORST_FIRST = Object.keys(STATES);

export function Sources({ host }: { host: HostDetail }): ReactElement {
  const { plugins, files } = host.report?.custom ?? {};
  return (
    <div className="grid">
      <ListCard
        title="Plug-ins"
        rows={plugins?.toSorted((a, b) => WORST_FIRST.indexOf(a.state) - WORST_FIRST.indexOf(b.state))}
        columns={[
          {
            title: 'Plug-in',
            cell: ({ name, message }) => (
              <>
                <b>{name}</b>
                <small>{message}</small>
              </>
            ),
          },
          { title: 'State', cell: ({ state }) => <Status tone={STATES[state].tone}>{STATES[state].name}</Status> },
          { title: 'Checked', kind: 'number', from: 'tablet', cell: ({ checked_at }) => <Ago time={checked_at} /> },
        ]}
      />
      <ListCard
        title="Text files"
        rows={files?.toSorted((a, b) => Number(!a.error) - Number(!b.error))}
        columns={[
          {
            title: 'File',
            cell: ({ name, error }) => (
              <>
                <b>{name}</b>
                <small>{error}</small>
              </>
            ),
          },
          {
            title: 'State',
            cell: ({ error, series_count }) => {
              if (!error) return <Status tone="good">{whole(series_count)} series</Status>;
              return series_count > 0 ? <Status tone="warn">Partly read</Status> : <Status tone="bad">Not read</Status>;
            },
          },
          {
            title: 'Changed',
            kind: 'number',
            from: 'tablet',
            cell: ({ modified_at }) => <Ago time={modified_at} never="Unknown" />,
          },
        ]}
      />
    </div>
  );
}
