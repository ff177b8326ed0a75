/** Adds or edits a rule. It shows only the fields that the rule's kind has. */
import { useState, type ReactElement } from 'react';
import { LEVELS } from '../../alerts/levels';
import { api } from '../../api/client';
import { UNITS, useMetrics, type MetricDefinition } from '../../api/metrics';
import { useItems } from '../../api/queries';
import type { AlertRule } from '../../api/types';
import { closeDialog } from '../../components/Dialog';
import { NumberField, SelectField, SelectorField, SuggestField, TextField } from '../../components/fields';
import { FormDialog, type Values } from '../../components/Form';
import { Loaded } from '../../components/states';
import { toast } from '../../components/toast';
import { metricOptions, optionsByTopic } from '../../metrics/groups';
import { keyIn } from '../../text/choices';
import { DIRECTIONS, KIND_TOPICS, RULE_KINDS, type Direction } from './ruleKinds';

interface ThresholdProps {
  rule?: AlertRule;
  table: MetricDefinition[];
  /** The chosen metric's. */
  name: string;
  onMetric: (name: string) => void;
}

const KIND_OPTIONS = optionsByTopic(
  Object.entries(KIND_TOPICS).map(([kind, topic]) => ({
    value: kind,
    text: RULE_KINDS[kind as AlertRule['type']],
    topic,
  })),
);

/** These fire at once, so they have no duration. */
const EVENTS: AlertRule['type'][] = ['reboot', 'guest_migrated'];
/** These are about a whole host, which has no parts to ignore. */
const HOST_WIDE: AlertRule['type'][] = ['reboot', 'host_offline', 'reboot_required', 'oom_kill', 'quorum_lost'];

function SeriesField({ rule }: { rule?: AlertRule }): ReactElement {
  const { data = [] } = useItems('/v1/custom-metrics');
  return (
    <SuggestField
      label="Series"
      name="series"
      required
      suggestions={data.map(({ name }) => name)}
      defaultValue={rule?.series ?? ''}
      hint='A metric’s name, with labels if you like: queue_length{queue="mail"}. A counter is compared by its rate a second.'
    />
  );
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
          groups={metricOptions(table)}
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
      {name === 'custom' && <SeriesField rule={rule} />}
      <div className="field-row">
        {' '}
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
      series: values.text('series') || undefined,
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
        options={[['threshold', RULE_KINDS.threshold]]}
        groups={KIND_OPTIONS}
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
        {!EVENTS.includes(kind) && (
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
      {!HOST_WIDE.includes(kind) && !isAboutChecks && (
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
