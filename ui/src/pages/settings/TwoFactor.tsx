/** The signed-in user's own two-factor authentication (2FA). */
import type { ReactElement } from 'react';
import { api } from '../../api/client';
import { closeDialog, Dialog, openDialog } from '../../components/Dialog';
import { confirmChange } from '../../components/Form';
import { SwitchCard } from '../../components/SwitchCard';
import { CodeField } from '../../session/CodeField';
import { useSession } from '../../session/session';
import TwoFactorSetup from '../../session/TwoFactorSetup';

function setUp(): void {
  openDialog(
    <Dialog title="Set up 2FA">
      <TwoFactorSetup onDone={closeDialog} />
    </Dialog>,
  );
}

function remove(): void {
  confirmChange({
    title: 'Turn off 2FA?',
    submitLabel: 'Turn off',
    done: 'Turned off 2FA.',
    onSubmit: (values) => api.post('/v1/second-factor/remove', { body: { code: values.text('code') } }),
    children: <CodeField />,
  });
}

export function TwoFactor(): ReactElement {
  const on = useSession().user.has_second_factor;
  return (
    <SwitchCard
      title="Two-factor authentication (2FA) with an app"
      description="Signing in also requires a one-time code from an authenticator app, so a stolen password is not enough."
      on={on}
      whenOn={['On', 'Turn off']}
      whenOff={['Off', 'Set up']}
      onSwitch={on ? remove : setUp}
    />
  );
}
