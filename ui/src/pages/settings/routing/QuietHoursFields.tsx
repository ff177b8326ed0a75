/** A channel's weekly quiet hours. */
import { Plus } from 'lucide-react';
import { useState, type ReactElement } from 'react';
import type { QuietHours } from '../../../api/types';
import { Button } from '../../../components/Button';
import { Checkbox, TextField } from '../../../components/fields';
import type { Values } from '../../../components/Form';
import { TimeZoneField } from '../../../components/timeFields';
import { capitalized } from '../../../text/format';
import { WEEKDAYS } from './words';

type Period = QuietHours['periods'][number] & { key: number };

const NIGHTS = { days: WEEKDAYS, from: '22:00', to: '07:00' };

interface PeriodProps {
  title: string;
  period: Period;
  onRemove: () => void;
}

function PeriodFields({ title, period: { key, days, from, to }, onRemove }: PeriodProps): ReactElement {
  return (
    <div className="period stack" role="group" aria-label={title}>
      <input type="hidden" name="period" value={key} />
      <div className="switches">
        {WEEKDAYS.map((day) => (
          <Checkbox
            key={day}
            label={capitalized(day)}
            name={`days_${key}`}
            value={day}
            defaultChecked={days.includes(day)}
          />
        ))}
      </div>
      <div className="row">
        <TextField label="Start" name={`from_${key}`} type="time" required defaultValue={from} />
        <TextField label="End" name={`to_${key}`} type="time" required defaultValue={to} />
        <Button onClick={onRemove}>Remove</Button>
      </div>
    </div>
  );
}

export function QuietHoursFields({ hours }: { hours?: QuietHours | null }): ReactElement {
  const [periods, setPeriods] = useState<Period[]>(hours?.periods.map((period, key) => ({ ...period, key })) ?? []);
  const add = (): void => setPeriods([...periods, { ...NIGHTS, key: (periods.at(-1)?.key ?? 0) + 1 }]);
  return (
    <>
      <small>
        Alerts are held, and sent when the period ends if they are still active. Security alerts are never held. A
        period starts on the selected days, and may end on the next.
      </small>
      {periods.map((period, index) => (
        <PeriodFields
          key={period.key}
          title={`Period ${index + 1}`}
          period={period}
          onRemove={() => setPeriods(periods.toSpliced(index, 1))}
        />
      ))}
      <div>
        <Button small icon={Plus} onClick={add}>
          Add period
        </Button>
      </div>
      {periods.length > 0 && (
        <>
          <TimeZoneField zone={hours?.time_zone} />
          <Checkbox
            label="Send critical alerts anyway"
            name="except_critical"
            defaultChecked={hours?.except_critical}
          />
        </>
      )}
    </>
  );
}

export function quietHoursOf(values: Values): QuietHours | null {
  const periods = values.all('period').map((key) => ({
    days: WEEKDAYS.filter((day) => values.all(`days_${key}`).includes(day)),
    from: values.text(`from_${key}`),
    to: values.text(`to_${key}`),
  }));
  if (periods.length === 0) return null;
  if (periods.some(({ days }) => days.length === 0)) throw new Error('Select at least one day for each quiet period.');
  return { periods, time_zone: values.text('time_zone'), except_critical: values.checked('except_critical') };
}
