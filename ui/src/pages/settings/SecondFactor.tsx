/** The signed-in user's own second factor. */
import type { ReactElement } from 'react';
import { api } from '../../api/client';
import { closeDialog, Dialog, openDialog } from '../../kit/Dialog';
import { confirmChange } from '../../kit/Form';
import { SwitchCard } from '../../kit/SwitchCard';
import { CodeField } from '../../session/CodeField';
import SecondFactorSetup from '../../session/SecondFactorSetup';
import { useSession } from '../../session/session';

function setUp(): void {
  openDialog(
    <Dialog title="Set up 2FA">
      <SecondFactorSetup onDone={closeDialog} />
    </Dialog>,
  );
}

function remove(): void {
  confirmChange({
    title: 'Remove your 2FA?',
    submitLabel: 'Remove',
    done: 'Removed your 2FA.',
    onSubmit: (values) => api.post('/v1/second-factor/remove', { code: values.text('code') }),
    children: <CodeField />,
  });
}

export function SecondFactor(): ReactElement {
  const on = useSession().user.hasSecondFactor;
  return (
    <SwitchCard
      title="Two-factor authentication (2FA)"
      description="A one-time code from an authenticator app, so that a stolen password is not enough."
      on={on}
      whenOn={['On', 'Remove']}
      whenOff={['Off', 'Set up']}
      onSwitch={on ? remove : setUp}
    />
  );
}
