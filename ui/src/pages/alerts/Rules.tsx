/** The list of rules. */
import { Pause, Pencil, Play, Trash2 } from 'lucide-react';
import type { ReactElement, ReactNode } from 'react';
import { LEVELS } from '../../alerts/levels';
import { api } from '../../api/client';
import { useMetrics } from '../../api/metrics';
import { useItems } from '../../api/queries';
import type { AlertRule } from '../../api/types';
import type { Column } from '../../components/columns';
import { openDialog } from '../../components/Dialog';
import { act, confirmChange } from '../../components/Form';
import { LabelList, Status } from '../../components/indicators';
import { Menu } from '../../components/Menu';
import { Empty, Loaded } from '../../components/states';
import { Table } from '../../components/Table';
import { TOPICS } from '../../metrics/groups';
import { RuleDialog } from './RuleDialog';
import { describeRule, topicOfRule } from './ruleKinds';

function RuleMenu({ rule }: { rule: AlertRule }): ReactElement {
  const path = { id: rule.id };
  const needs = 'monitoring:write';
  const toggle = (): void => act(api.patch('/v1/alert-rules/{id}', { path, body: { enabled: !rule.enabled } }));
  const remove = (): void =>
    confirmChange({
      title: `Delete “${rule.name}”?`,
      description: 'Its active alerts are closed.',
      submitLabel: 'Delete rule',
      done: `Deleted “${rule.name}”.`,
      onSubmit: () => api.delete('/v1/alert-rules/{id}', { path }),
    });
  return (
    <Menu
      label={`Actions for ${rule.name}`}
      items={[
        { label: 'Edit', icon: Pencil, needs, onSelect: () => openDialog(<RuleDialog rule={rule} />) },
        { label: rule.enabled ? 'Turn off' : 'Turn on', icon: rule.enabled ? Pause : Play, needs, onSelect: toggle },
        { label: 'Delete', icon: Trash2, needs, danger: true, onSelect: remove },
      ]}
    />
  );
}

function RuleInWords({ rule }: { rule: AlertRule }): ReactElement {
  return <small>{describeRule(rule, useMetrics().data ?? [])}</small>;
}

const COLUMNS: Column<AlertRule>[] = [
  {
    title: 'Rule',
    cell: (rule) => (
      <>
        <b>{rule.name}</b>
        <RuleInWords rule={rule} />
      </>
    ),
  },
  { title: 'Applies to', from: 'tablet', cell: ({ selector }) => <LabelList labels={selector} none="All" /> },
  {
    title: 'Level',
    cell: ({ enabled, level }) => (
      <Status tone={enabled ? LEVELS[level].tone : 'neutral'}>{enabled ? LEVELS[level].name : 'Off'}</Status>
    ),
  },
  { title: 'Actions', kind: 'actions', cell: (rule) => <RuleMenu rule={rule} /> },
];

export function Rules(): ReactNode {
  const empty = <Empty title="No rules">Only security alerts can fire.</Empty>;
  const metrics = useMetrics();
  return (
    <Loaded query={useItems('/v1/alert-rules')}>
      {(rules) => (
        <Loaded query={metrics}>
          {(table) => (
            <Table
              label="Rules"
              rows={TOPICS.flatMap((topic) => rules.filter((rule) => topicOfRule(rule, table) === topic))}
              headingOf={(rule) => topicOfRule(rule, table)}
              columns={COLUMNS}
              rowKey={({ id }) => id}
              empty={empty}
            />
          )}
        </Loaded>
      )}
    </Loaded>
  );
}
