/** The fleet as a whole. Every choice is kept in the URL. */
import { useMemo, useState, type ReactElement } from 'react';
import { messageOf } from '../../api/errors';
import { useMetrics } from '../../api/metrics';
import { useApi } from '../../api/queries';
import type { HostRow, Labels } from '../../api/types';
import { SelectField, SuggestField } from '../../components/fields';
import { Page } from '../../components/Page';
import { Banner, Empty, Loaded, Loading } from '../../components/states';
import { useParam } from '../../components/useParam';
import { useSettled } from '../../components/useSettled';
import { hostsWith, labelKeys } from '../../fleet/labels';
import { useFleet, useHosts } from '../../fleet/live';
import { AddHostButton } from '../../hosts/AddHost';
import { labelsToText, parseLabels } from '../../text/labels';
import { ByMetric } from './ByMetric';
import { FillingDisks } from './FillingDisks';
import { HeatMap } from './HeatMap';
import { GroupTotals, TotalTiles } from './Totals';

const MAX_SUGGESTIONS = 100;

function labelSuggestions(hosts: HostRow[]): string[] {
  const found = new Set<string>();
  for (const { labels } of hosts) {
    if (found.size >= MAX_SUGGESTIONS) break;
    for (const [key, value] of Object.entries(labels)) found.add(labelsToText({ [key]: value }));
  }
  return [...found].sort();
}

function readFilter(text: string): { labels: Labels; error?: string } {
  try {
    return { labels: parseLabels(text) };
  } catch (error) {
    return { labels: {}, error: messageOf(error) };
  }
}

function Sections({ hosts, labels, label }: { hosts: HostRow[]; labels: Labels; label: string }): ReactElement {
  // The hub takes no quotes here.
  const selector = Object.entries(labels)
    .map(([key, value]) => `${key}=${value}`)
    .join(',');
  const summary = useApi('/v1/fleet/totals', { query: { selector, label }, refetchInterval: 10_000 });
  return (
    <>
      <Loaded query={summary}>{({ totals }) => <TotalTiles totals={totals} />}</Loaded>
      <HeatMap hosts={hosts} label={label} />
      {label && summary.data && <GroupTotals label={label} groups={summary.data.groups} />}
      <FillingDisks selector={selector} />
      <Loaded query={useMetrics()}>{(table) => <ByMetric table={table} selector={selector} label={label} />}</Loaded>
    </>
  );
}

export default function Overview(): ReactElement {
  const loaded = useFleet((fleet) => fleet.loaded);
  const all = useHosts();
  const [typed, setTyped] = useParam('labels');
  const [label, setLabel] = useParam('by');
  // Built on focus, because building them for each update of a large fleet would be wasted.
  const [suggestions, setSuggestions] = useState<string[]>([]);
  const settled = useSettled(typed);
  const { labels, error } = useMemo(() => readFilter(settled), [settled]);
  const hosts = useMemo(() => hostsWith(all, labels), [all, labels]);
  const keys = useMemo(() => [...new Set([...labelKeys(all), label])].filter(Boolean), [all, label]);

  function content(): ReactElement {
    if (!loaded) return <Loading />;
    if (error) return <Banner>{error}</Banner>;
    if (hosts.length > 0) return <Sections hosts={hosts} labels={labels} label={label} />;
    return (
      <div className="card">
        {all.length > 0 ? (
          <Empty title="No host has these labels" />
        ) : (
          <Empty title="No hosts yet" action={<AddHostButton>Add your first host</AddHostButton>}>
            Totals, a heat map and rankings appear here once hosts report.
          </Empty>
        )}
      </div>
    );
  }

  const filters = (keys.length > 0 || typed !== '') && (
    <div className="row inline-fields">
      <SuggestField
        label="Labels"
        type="search"
        placeholder="e.g. env=prod"
        suggestions={suggestions}
        value={typed}
        onFocus={() => setSuggestions(labelSuggestions(all))}
        onChange={(event) => setTyped(event.target.value)}
      />
      <SelectField
        label="Group by"
        options={[['', 'Nothing'], ...keys.map((key) => [key, key] as const)]}
        value={label}
        onChange={(event) => setLabel(event.target.value)}
      />
    </div>
  );
  return (
    <Page title="Overview" actions={filters}>
      {content()}
    </Page>
  );
}
