/** Adds or edits a rule. It shows only the fields that the rule's kind has. */
import { useState, type ReactElement } from 'react';
import { LEVELS } from '../../alerts/levels';
import { api } from '../../api/client';
import type { AlertRule } from '../../api/types';
import { closeDialog } from '../../components/Dialog';
import { NumberField, SelectField, SelectorField, TextField } from '../../components/fields';
import { FormDialog, type Values } from '../../components/Form';
import { toast } from '../../components/toast';
import { METRICS, RULE_KINDS, RULES_PATH } from './ruleKinds';

function ThresholdFields({ rule }: { rule?: AlertRule }): ReactElement {
  const [metric, setMetric] = useState(rule?.metric ?? 'cpu_pct');
  const inUnit = METRICS[metric].unit ? ` (${METRICS[metric].unit})` : '';
  return (
    <>
      <SelectField
        label="Reading"
        name="metric"
        disabled={rule !== undefined}
        options={Object.entries(METRICS).map(([key, { name }]) => [key, name])}
        value={metric}
        onChange={(event) => setMetric(event.target.value as typeof metric)}
      />
      <div className="field-row">
        <NumberField label={`Threshold${inUnit}`} name="threshold" required initial={rule?.threshold} />
        <NumberField label={`Ends below${inUnit}`} name="clear" placeholder="automatic" initial={rule?.clear} />
        <NumberField label={`Critical from${inUnit}`} name="critical" placeholder="never" initial={rule?.critical} />
      </div>
    </>
  );
}

export function RuleDialog({ rule }: { rule?: AlertRule }): ReactElement {
  const [kind, setKind] = useState(rule?.type ?? 'threshold');

  async function save(values: Values): Promise<void> {
    const numbers = ['threshold', 'clear', 'critical', 'for_seconds', 'within_days', 'restarts', 'window_seconds'];
    const fields = {
      type: kind,
      name: values.text('name'),
      metric: values.text('metric') || undefined,
      level: values.text('level'),
      selector: values.labels('selector'),
      ignore: values.text('ignore').split(','),
      ...Object.fromEntries(numbers.map((name) => [name, values.number(name)])),
    };
    const saved = await (rule
      ? api.patch<AlertRule>(`${RULES_PATH}/${rule.id}`, fields)
      : api.post<AlertRule>(RULES_PATH, fields));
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
      {kind === 'threshold' && <ThresholdFields rule={rule} />}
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
          <NumberField label="Lasting (seconds)" name="for_seconds" step={1} initial={rule?.for_seconds ?? 60} />
        )}
        <SelectField
          label="Level"
          name="level"
          options={Object.entries(LEVELS).map(([level, { name }]) => [level, name])}
          defaultValue={rule?.level}
        />
      </div>
      <SelectorField selector={rule?.selector} />
      {kind !== 'reboot' && kind !== 'host_offline' && (
        <TextField
          label="Ignore"
          name="ignore"
          defaultValue={rule?.ignore.join(', ')}
          hint="Disks, containers or units whose names begin with one of these, such as /mnt/backup, ci-."
        />
      )}
      <TextField label="Name" name="name" defaultValue={rule?.name} placeholder="automatic" />
    </FormDialog>
  );
}
