/** The fields of a heartbeat. */
import { useState, type ReactElement } from 'react';
import type { Check } from '../../api/types';
import { SelectField, TextField } from '../../components/fields';
import type { Values } from '../../components/Form';
import { DurationField, secondsIn, TimeZoneField } from '../../components/timeFields';
import type { CheckFields } from './options';

const SCHEDULES = [
  ['period', 'A fixed period'],
  ['cron', 'A cron expression'],
] as const;

export function HeartbeatFields({ check }: { check?: Check }): ReactElement {
  const [schedule, setSchedule] = useState(check?.cron ? 'cron' : 'period');
  return (
    <>
      <SelectField
        label="Schedule"
        name="schedule"
        options={SCHEDULES}
        value={schedule}
        onChange={(event) => setSchedule(event.target.value)}
      />
      {schedule === 'cron' && (
        <div className="field-row">
          <TextField
            label="Cron expression"
            name="cron"
            required
            placeholder="e.g. 30 2 * * *"
            defaultValue={check?.cron ?? ''}
          />
          <TimeZoneField zone={check?.time_zone} />
        </div>
      )}
      <div className="field">
        <div className="field-row roomy">
          {schedule === 'period' && (
            <DurationField label="Period" name="period" seconds={check?.period_seconds ?? 86_400} />
          )}
          <DurationField label="Grace time" name="grace" seconds={check?.grace_seconds ?? 300} />
        </div>
        <small>The grace time is how late a ping may be, and how long a run may take after it reports its start.</small>
      </div>
    </>
  );
}

export function heartbeatOf(values: Values): CheckFields {
  const schedule =
    values.text('schedule') === 'cron'
      ? { cron: values.text('cron'), time_zone: values.text('time_zone') }
      : { period_seconds: secondsIn(values, 'period') };
  return { ...schedule, grace_seconds: secondsIn(values, 'grace') };
}
