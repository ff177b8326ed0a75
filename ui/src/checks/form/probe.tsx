/** The fields of a check that probes a target. */
import { useState, type ReactElement } from 'react';
import type { Check } from '../../api/types';
import { Disclosure } from '../../components/Disclosure';
import { LabelsField, NumberField, SelectField, TextField } from '../../components/fields';
import type { Values } from '../../components/Form';
import { DurationField, secondsIn } from '../../components/timeFields';
import { useSession } from '../../session/session';
import { DnsOptions, OPTION_NAMES, optionsOf, RareOptions, type CheckFields, type OptionName } from './options';

type ProbeType = Exclude<Check['type'], 'heartbeat'>;

const TARGETS: Record<ProbeType, { label: string; example: string }> = {
  http: { label: 'URL', example: 'https://example.com/health' },
  tcp: { label: 'Host and port', example: 'db.example.com:5432' },
  icmp: { label: 'Host', example: 'router.example.com' },
  dns: { label: 'Name to look up', example: 'example.com' },
  tls: { label: 'Host', example: 'mail.example.com:993' },
};

const ORIGINS = [
  ['hub', 'The hub'],
  ['hosts', 'Hosts, by label'],
] as const;

interface Props {
  type: ProbeType;
  check?: Check;
}

export function TargetFields({ type, check }: Props): ReactElement {
  const { label, example } = TARGETS[type];
  return (
    <>
      <TextField
        label={label}
        name="target"
        required
        placeholder={`e.g. ${example}`}
        defaultValue={check?.target ?? ''}
      />
      {type === 'dns' && <DnsOptions check={check} />}
    </>
  );
}

function hasRareOptions(check: Check): boolean {
  const rare = (Object.keys(OPTION_NAMES) as OptionName[]).filter(
    (name) => name !== 'record_type' && name !== 'expected_answer',
  );
  return check.verify_tls === false || rare.some((name) => check[name] != null);
}

export function ProbeFields({ type, check }: Props): ReactElement {
  const { user } = useSession();
  const selector = check?.from === 'hub' ? undefined : check?.from;
  const [origin, setOrigin] = useState(selector ? 'hosts' : 'hub');
  const interval = check?.interval_seconds ?? (type === 'tls' ? 3_600 : 60);
  const hint = (
    <>
      Hosts that have all of these labels, or all hosts if empty. An agent runs the check only if{' '}
      <code>check_targets</code> in its config allows the target.
    </>
  );
  return (
    <>
      <div className="field-row roomy">
        <DurationField key={interval} label="Interval" name="interval" seconds={interval} />
        <SelectField
          label="Run from"
          name="origin"
          options={ORIGINS}
          value={origin}
          onChange={(event) => setOrigin(event.target.value)}
        />
      </div>
      {origin === 'hosts' && (
        <LabelsField
          label="Host labels"
          name="from"
          placeholder="e.g. site=office"
          labels={selector ?? user.selector}
          hint={hint}
        />
      )}
      <Disclosure title="More options" startsOpen={check && hasRareOptions(check)}>
        <RareOptions key={type} type={type} check={check} />
        <div className="field-row">
          <NumberField
            label="Timeout (seconds)"
            name="timeout"
            min={1}
            step={1}
            placeholder="10"
            initial={check?.timeout_seconds}
          />
          <NumberField
            label="Failures until down"
            name="failures"
            min={1}
            step={1}
            required
            initial={check?.failures ?? 3}
          />
        </div>
      </Disclosure>
    </>
  );
}

export function probeOf(values: Values, check?: Check): CheckFields {
  const timeout = values.number('timeout');
  return {
    ...optionsOf(values),
    target: values.text('target'),
    interval_seconds: secondsIn(values, 'interval'),
    // The hub shortens a timeout that is not given to fit a new interval.
    timeout_seconds: timeout === check?.timeout_seconds ? undefined : timeout,
    failures: values.number('failures'),
    from: values.text('origin') === 'hub' ? 'hub' : values.labels('from'),
  };
}
