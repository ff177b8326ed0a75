import type { ReactElement } from 'react';
import { Button } from './Button';
import { Status } from './indicators';
import { Card } from './Page';

interface Props {
  title: string;
  description: string;
  /** Undefined while it loads. */
  on: boolean | undefined;
  /** What each state is called, and the button that leaves it. */
  whenOn: [state: string, button: string];
  whenOff: [state: string, button: string];
  onSwitch: () => void;
}

/** A security setting that is on or off. */
export function SwitchCard({ on, whenOn, whenOff, onSwitch, ...card }: Props): ReactElement {
  const [state, button] = on ? whenOn : whenOff;
  return (
    <Card {...card}>
      {on !== undefined && (
        <div className="card-body toolbar">
          <Status tone={on ? 'good' : 'neutral'}>{state}</Status>
          <Button onClick={onSwitch}>{button}</Button>
        </div>
      )}
    </Card>
  );
}
