/** Adds or edits a rule. It shows only the fields that the rule's kind has. */
import { useState, type ReactElement } from 'react';
import { LEVELS } from '../../alerts/levels';
import { api } from '../../api/client';
import { UNITS, useMetrics, type MetricDefinition } from '../../api/metrics';
import type { AlertRule } from '../../api/types';
import { closeDialog } from '../../components/Dialog';
import { NumberField, SelectField, SelectorField, TextField } from '../../components/fields';
import { FormDialog, type Values } from '../../components/Form';
import { Loaded } from '../../components/states';
import { toast } from '../../components/toast';
import { keyIn } from '../../text/choices';
import { DIRECTIONS, RULE_KINDS, type Direction } from './ruleKinds';

interface ThresholdProps {
  rule?: AlertRule;
  table: MetricDefinition[];
  /** The chosen metric's. */
  name: string;
  onMetric: (name: string) => void;
}

function optionText({ resource, label }: MetricDefinition): string {
  return resource === 'check' && !label.startsWith('Check') ? `Check: ${label}` : label;
}

function ThresholdFields({ rule, table, name, onMetric }: ThresholdProps): ReactElement {
  const [direction, setDirection] = useState(rule?.direction ?? 'above');
  const metric = table.find((each) => each.name === name);
  const words = DIRECTIONS[direction];
  const symbol = metric && UNITS[metric.unit].symbol;
  const inUnit = symbol ? ` (${symbol})` : '';
  const min = metric?.min;
  return (
    <>
      <div className="field-row">
        <SelectField
          label="Metric"
          name="metric"
          disabled={rule !== undefined}
          options={table.map((each) => [each.name, optionText(each)])}
          value={name}
          onChange={(event) => onMetric(event.target.value)}
        />
        <SelectField
          label="Fires"
          name="direction"
          disabled={rule !== undefined}
          options={Object.entries(DIRECTIONS).map(([key, each]) => [key, each.name])}
          value={direction}
          onChange={(event) => setDirection(event.target.value as Direction)}
        />
      </div>
      <div className="field-row">
        <NumberField label={`Threshold${inUnit}`} name="threshold" min={min} required initial={rule?.threshold} />
        <NumberField
          label={`Resolves ${words.clears}${inUnit}`}
          name="clear"
          min={min}
          placeholder="automatic"
          initial={rule?.clear}
        />
        <NumberField
          label={`Critical at${inUnit}`}
          name="critical"
          min={min}
          placeholder="never"
          initial={rule?.critical}
        />
      </div>
    </>
  );
}

export function RuleDialog({ rule }: { rule?: AlertRule }): ReactElement {
  const [kind, setKind] = useState(rule?.type ?? 'threshold');
  const [metricName, setMetricName] = useState<string>(rule?.metric ?? 'cpu_pct');
  const metrics = useMetrics();
  const metric = metrics.data?.find(({ name }) => name === metricName);
  const isAboutChecks = kind === 'check_down' || (kind === 'threshold' && metric?.resource === 'check');

  async function save(values: Values): Promise<void> {
    const numbers = ['threshold', 'clear', 'critical', 'for_seconds', 'within_days', 'restarts', 'window_seconds'];
    const fields = {
      type: kind,
      name: values.text('name'),
      metric: metrics.data?.find(({ name }) => name === values.text('metric'))?.name,
      direction: keyIn(DIRECTIONS, values.text('direction')),
      level: keyIn(LEVELS, values.text('level')),
      selector: values.labels('selector'),
      ignore: isAboutChecks ? undefined : values.text('ignore').split(','),
      ...Object.fromEntries(numbers.map((name) => [name, values.number(name)])),
    };
    const saved = await (rule
      ? api.patch('/v1/alert-rules/{id}', { path: { id: rule.id }, body: fields })
      : api.post('/v1/alert-rules', { body: fields }));
    closeDialog();
    toast(`Saved “${saved.name}”.`);
  }

  return (
    <FormDialog title={rule ? `Edit “${rule.name}”` : 'New rule'} submitLabel="Save rule" onSubmit={save}>
      <SelectField
        label="Alert when"
        disabled={rule !== undefined}
        options={Object.entries(RULE_KINDS)}
        value={kind}
        onChange={(event) => setKind(event.target.value as typeof kind)}
      />
      {kind === 'threshold' && (
        <Loaded query={metrics}>
          {(table) => <ThresholdFields rule={rule} table={table} name={metricName} onMetric={setMetricName} />}
        </Loaded>
      )}
      {kind === 'disk_full' && (
        <NumberField label="Within (days)" name="within_days" initial={rule?.within_days ?? 3} />
      )}
      {kind === 'container_looping' && (
        <div className="field-row">
          <NumberField label="Restarts" name="restarts" step={1} initial={rule?.restarts ?? 3} />
          <NumberField label="Within (seconds)" name="window_seconds" step={1} initial={rule?.window_seconds ?? 300} />
        </div>
      )}
      <div className="field-row">
        {kind !== 'reboot' && (
          <NumberField label="For at least (seconds)" name="for_seconds" step={1} initial={rule?.for_seconds ?? 60} />
        )}
        <SelectField
          label="Level"
          name="level"
          options={Object.entries(LEVELS).map(([level, { name }]) => [level, name])}
          defaultValue={rule?.level}
        />
      </div>
      <SelectorField selector={rule?.selector} of={isAboutChecks ? 'checks' : 'hosts'} />
      {kind !== 'reboot' && kind !== 'host_offline' && !isAboutChecks && (
        <TextField
          label="Ignore"
          name="ignore"
          defaultValue={rule?.ignore.join(', ')}
          hint="Comma-separated name prefixes of the disks, containers or units to skip. Example: /mnt/backup, ci-"
        />
      )}
      <TextField label="Name" name="name" defaultValue={rule?.name} placeholder="automatic" />
    </FormDialog>
  );
}
