/** The signed-in user's own second factor. */
import type { ReactElement } from 'react';
import { api } from '../../api/client';
import { Button } from '../../kit/Button';
import { closeDialog, Dialog, openDialog } from '../../kit/Dialog';
import { confirmChange } from '../../kit/Form';
import { Status } from '../../kit/marks';
import { Card } from '../../kit/Page';
import { CodeField } from '../../session/CodeField';
import SecondFactorSetup from '../../session/SecondFactorSetup';
import { useSession } from '../../session/session';

function setUp(): void {
  openDialog(
    <Dialog title="Set up a second factor">
      <SecondFactorSetup onDone={closeDialog} />
    </Dialog>,
  );
}

function remove(): void {
  confirmChange({
    title: 'Remove your second factor?',
    submitLabel: 'Remove',
    done: 'Removed your second factor.',
    onSubmit: (values) => api.post('/v1/second-factor/remove', { code: values.text('code') }),
    children: <CodeField />,
  });
}

export function SecondFactor(): ReactElement {
  const on = useSession().user.hasSecondFactor;
  return (
    <Card
      title="Second factor"
      description="A one-time code from an authenticator app, so that a stolen password is not enough."
      actions={<Button onClick={on ? remove : setUp}>{on ? 'Remove' : 'Set up'}</Button>}
    >
      <div className="card-body">
        <Status tone={on ? 'good' : 'neutral'}>{on ? 'On' : 'Off'}</Status>
      </div>
    </Card>
  );
}
