import * as Radix from '@radix-ui/react-dropdown-menu';
import { Check, Ellipsis, type LucideIcon } from 'lucide-react';
import { useRef, type ReactElement } from 'react';
import { denialReason, useSession, type Need } from '../session/session';
import { Button } from './Button';

export interface MenuItem {
  label: string;
  icon: LucideIcon;
  onSelect: () => void;
  needs?: Need;
  danger?: boolean;
  /** Makes it one of a set of choices. */
  chosen?: boolean;
}

interface Props {
  label: string;
  /** A false entry is left out. */
  items: (MenuItem | false)[];
  /** In place of the three dots. */
  trigger?: ReactElement;
}

export function Menu({ label, items, trigger }: Props): ReactElement {
  const session = useSession();
  const picked = useRef<MenuItem>(undefined);
  const shown = items.filter((item) => item !== false);
  const hint = shown.map((item) => denialReason(session, item.needs)).find(Boolean);

  // Acting once the focus is back on the trigger lets a dialog return it there too.
  function actAfterClosing(): void {
    const item = picked.current;
    picked.current = undefined;
    if (item) queueMicrotask(item.onSelect);
  }

  return (
    <Radix.Root modal={false}>
      <Radix.Trigger asChild aria-label={label}>
        {trigger ?? <Button variant="quiet" small icon={Ellipsis} />}
      </Radix.Trigger>
      <Radix.Portal>
        <Radix.Content
          className="menu"
          align="end"
          sideOffset={4}
          collisionPadding={8}
          onCloseAutoFocus={actAfterClosing}
        >
          {shown.map((item) => (
            <Radix.Item
              key={item.label}
              className={item.danger ? 'menu-item danger' : 'menu-item'}
              disabled={denialReason(session, item.needs) !== undefined}
              onSelect={() => (picked.current = item)}
              {...(item.chosen !== undefined && { role: 'menuitemradio', 'aria-checked': item.chosen })}
            >
              <item.icon size={15} aria-hidden />
              <span className="grow">{item.label}</span>
              {item.chosen && <Check size={15} aria-hidden />}
            </Radix.Item>
          ))}
          {hint && <Radix.Label className="menu-hint">{hint}</Radix.Label>}
        </Radix.Content>
      </Radix.Portal>
    </Radix.Root>
  );
}
