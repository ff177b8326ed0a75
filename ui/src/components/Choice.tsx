/** Picking one of a few: as a row of buttons, or as tabs with a panel each. */
import * as Radix from '@radix-ui/react-tabs';
import type { ReactElement, ReactNode } from 'react';

interface SegmentedProps {
  label: string;
  value: string;
  options: readonly (readonly [value: string, content: ReactNode])[];
  onChange: (value: string) => void;
}

export function Segmented({ label, value, options, onChange }: SegmentedProps): ReactElement {
  return (
    <div className="segmented" role="group" aria-label={label}>
      {options.map(([option, content]) => (
        <button key={option} type="button" aria-pressed={option === value} onClick={() => onChange(option)}>
          {content}
        </button>
      ))}
    </div>
  );
}

export interface Tab {
  id: string;
  title: string;
  content: ReactNode;
}

export function Tabs({ label, tabs }: { label: string; tabs: Tab[] }): ReactElement {
  return (
    <Radix.Root className="stack" defaultValue={tabs[0]?.id}>
      <Radix.List className="tabs" aria-label={label}>
        {tabs.map(({ id, title }) => (
          <Radix.Trigger key={id} value={id}>
            {title}
          </Radix.Trigger>
        ))}
      </Radix.List>
      {tabs.map(({ id, content }) => (
        <Radix.Content key={id} value={id} className="stack" tabIndex={-1}>
          {content}
        </Radix.Content>
      ))}
    </Radix.Root>
  );
}
