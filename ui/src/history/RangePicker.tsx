/** Choosing a range of time: a preset, or any start and end. */
import { CalendarRange, ZoomOut } from 'lucide-react';
import { useState, type ReactElement } from 'react';
import { Button } from '../components/Button';
import { Segmented } from '../components/Choice';
import { closeDialog, openDialog } from '../components/Dialog';
import { TextField } from '../components/fields';
import { FormDialog } from '../components/Form';
import { hubNow } from '../fleet/clock';
import { dateTime, localInput } from '../text/format';
import { fixedRange, fixedSpan, PRESETS, spanOf, type Span } from './range';

function RangeDialog({ span, onPick }: { span: Span; onPick: (range: string) => void }): ReactElement {
  return (
    <FormDialog
      title="Choose a range"
      submitLabel="Show"
      onSubmit={async (values) => {
        const seconds = (name: string): number => Date.parse(values.text(name)) / 1000;
        if (!(seconds('from') < seconds('to'))) throw new Error('“From” must come before “To”.');
        onPick(fixedRange(seconds('from'), seconds('to')));
        closeDialog();
      }}
    >
      <div className="field-row">
        <TextField
          label="From"
          name="from"
          type="datetime-local"
          required
          min="1970-01-02T00:00"
          defaultValue={localInput(span.from * 1000)}
        />
        <TextField label="To" name="to" type="datetime-local" required defaultValue={localInput(span.to * 1000)} />
      </div>
    </FormDialog>
  );
}

interface Props {
  range: string;
  /** Where "Reset zoom" leads until a preset is picked. */
  initial: string;
  /** Choices before the presets. */
  leading?: [value: string, text: string][];
  onChange: (range: string) => void;
}

export function RangePicker({ range, initial, leading = [], onChange }: Props): ReactElement {
  const [preset, setPreset] = useState(PRESETS.has(range) ? range : initial);
  const fixed = fixedSpan(range);

  function pickPreset(picked: string): void {
    setPreset(picked);
    onChange(picked);
  }

  return (
    <div className="row">
      <Segmented
        label="Range"
        value={range}
        onChange={pickPreset}
        options={[...leading, ...[...PRESETS.keys()].map((key) => [key, key] as const)]}
      />
      <Button
        icon={CalendarRange}
        onClick={() => openDialog(<RangeDialog span={spanOf(range, hubNow() / 1000)} onPick={onChange} />)}
      >
        {fixed ? `${dateTime(fixed.from * 1000)} – ${dateTime(fixed.to * 1000)}` : 'Custom'}
      </Button>
      {fixed && (
        <Button icon={ZoomOut} onClick={() => onChange(preset)}>
          Reset zoom
        </Button>
      )}
    </div>
  );
}
