import type { LucideIcon } from 'lucide-react';
import type { ComponentProps, ReactElement } from 'react';
import { useDenialReason, type Need } from '../session/session';
import { toast } from './toast';

interface Props extends ComponentProps<'button'> {
  variant?: 'plain' | 'primary' | 'danger' | 'quiet';
  small?: boolean;
  icon?: LucideIcon;
  /** Without this permission the button is disabled. It stays focusable, and says why when pressed. */
  needs?: Need;
}

export function Button({ variant = 'plain', small, icon: Icon, needs, children, ...rest }: Props): ReactElement {
  const denialReason = useDenialReason(needs);
  const denied = denialReason && {
    'aria-disabled': true,
    title: denialReason,
    type: 'button' as const,
    onClick: () => toast(denialReason),
  };
  const className = `button ${variant}${small ? ' small' : ''}${children ? '' : ' icon-only'}`;
  return (
    <button type="button" className={className} {...rest} {...denied}>
      {Icon && <Icon size={15} aria-hidden />}
      {children}
    </button>
  );
}
