/** The hosts with the highest or lowest values of a metric, and its values by label. */
import type { ReactElement } from 'react';
import { Link } from 'wouter';
import { api } from '../../api/client';
import { getAll } from '../../api/lists';
import type { Schemas } from '../../api/types';
import { Segmented } from '../../components/Choice';
import type { Column } from '../../components/columns';
import { CsvButton } from '../../components/CsvButton';
import { Card } from '../../components/Page';
import { SlicedTable } from '../../components/SlicedTable';
import { Empty, Loaded } from '../../components/states';
import { Table } from '../../components/Table';
import { useParam } from '../../components/useParam';
import { csvRows, type CsvCell } from '../../text/csv';
import { whole } from '../../text/format';
import type { Compared } from './Comparison';
import { useAnswer, valueQuery, type Question } from './question';
import { groupColumn } from './Totals';

const TOP_HOSTS = 10;
const ORDERS = [
  ['desc', 'Highest'],
  ['asc', 'Lowest'],
] as const;
const NO_VALUES = <Empty title="No host has a value">Try another metric or range.</Empty>;

type Ranked = Schemas['RankedHost'];

function keyOf({ metric, series, statistic, selector }: Question): unknown[] {
  return [metric, series, statistic, selector];
}

export function TopHosts({ question, compared }: { question: Question; compared?: Compared }): ReactElement {
  const [chosen, choose] = useParam('order', 'desc');
  const order = chosen === 'asc' ? 'asc' : 'desc';
  const query = useAnswer(['top', order, ...keyOf(question)], question.range, (signal) =>
    api.get('/v1/fleet/top', { query: { ...valueQuery(question), order, limit: TOP_HOSTS }, signal }),
  );
  const columns: Column<Ranked>[] = [
    {
      title: 'Host',
      cell: ({ host_id, host_name, resource }) => (
        <>
          <Link href={`/hosts/${host_id}`} className="name-link">
            {host_name}
          </Link>
          {resource && <small>{resource}</small>}
        </>
      ),
    },
    { title: 'Value', kind: 'number', cell: ({ value }) => question.format(value) },
  ];
  if (compared) {
    columns.push({
      title: 'Compare',
      kind: 'number',
      width: '84px',
      cell: ({ host_id, host_name }) => (
        <label className="checkbox row-choice">
          <input
            type="checkbox"
            aria-label={`Compare ${host_name}`}
            checked={compared.ids.includes(host_id)}
            onChange={() => compared.toggle(host_id)}
          />
        </label>
      ),
    });
  }
  const csv = (): CsvCell[][] => [
    ['host', 'resource', question.series ?? question.metric],
    ...(query.data?.items ?? []).map(({ host_name, resource, value }) => [host_name, resource, value]),
  ];
  const actions = (
    <>
      <Segmented label="Order" value={order} options={ORDERS} onChange={choose} />
      <CsvButton quiet name="Top hosts" rows={csv} />
    </>
  );
  return (
    <Card title="Top hosts" actions={actions}>
      <Loaded query={query}>
        {({ items }) => (
          <Table label="Top hosts" rows={items} columns={columns} rowKey={({ host_id }) => host_id} empty={NO_VALUES} />
        )}
      </Loaded>
    </Card>
  );
}

export function LabelGroups({ question, label }: { question: Question; label: string }): ReactElement {
  const query = useAnswer(['groups', label, ...keyOf(question)], question.range, (signal) =>
    getAll('/v1/fleet/groups', { query: { ...valueQuery(question), label }, signal }),
  );
  const { format } = question;
  const columns: Column<Schemas['LabelGroup']>[] = [
    groupColumn,
    { title: 'Hosts', kind: 'number', cell: ({ hosts }) => whole(hosts) },
    { title: 'Lowest', kind: 'number', from: 'tablet', cell: ({ min }) => format(min) },
    { title: 'Mean', kind: 'number', cell: ({ mean }) => format(mean) },
    { title: 'Highest', kind: 'number', from: 'tablet', cell: ({ max }) => format(max) },
  ];
  const title = `${question.title} by ${label}`;
  const csv = (): CsvCell[][] =>
    csvRows(query.data ?? [], {
      label_value: (group) => group.label_value,
      hosts: (group) => group.hosts,
      min: (group) => group.min,
      mean: (group) => group.mean,
      max: (group) => group.max,
    });
  return (
    <Card title={title} actions={<CsvButton quiet name={title} rows={csv} />}>
      <Loaded query={query}>
        {(groups) => (
          <SlicedTable label={title} rows={groups} columns={columns} pageSize={TOP_HOSTS} empty={NO_VALUES} />
        )}
      </Loaded>
    </Card>
  );
}
