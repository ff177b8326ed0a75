/** Setting up a second factor: the password, then the app, then the recovery codes. */
import { useState, type ReactElement } from 'react';
import { renderSVG } from 'uqr';
import { api } from '../api/client';
import type { Schemas } from '../api/types';
import { Button } from '../kit/Button';
import { Copyable } from '../kit/Copyable';
import { TextField } from '../kit/fields';
import { Form } from '../kit/Form';
import { Notice } from '../kit/states';
import { CodeField } from './CodeField';
import { useSession } from './session';

export default function SecondFactorSetup({ onDone }: { onDone: () => void }): ReactElement {
  const { user } = useSession();
  const [begun, setBegun] = useState<Schemas['SecondFactorSecret']>();
  const [recoveryCodes, setRecoveryCodes] = useState<string[]>();

  if (recoveryCodes) {
    return (
      <div className="stack">
        <Notice tone="warn">
          Keep these where you can find them without your device. Each signs you in once. They are not shown again.
        </Notice>
        <Copyable label="Recovery codes" text={recoveryCodes.join('\n')} fileName="fleetward-recovery-codes.txt" />
        <div className="form-actions">
          <Button variant="primary" onClick={onDone}>
            Done
          </Button>
        </div>
      </div>
    );
  }
  if (begun) {
    return (
      <Form
        key="confirm"
        submitLabel="Turn on"
        onSubmit={async (values) => {
          const path = '/v1/second-factor/confirm';
          const answer = await api.post<Schemas['RecoveryCodes']>(path, { code: values.text('code') });
          setRecoveryCodes(answer.recovery_codes);
        }}
      >
        <p>Scan this with an authenticator app, or type the key into it.</p>
        <img
          src={`data:image/svg+xml,${encodeURIComponent(renderSVG(begun.otpauth_url, { border: 3 }))}`}
          alt="A QR code of the key below"
          width={200}
          height={200}
        />
        <Copyable label="Key" text={begun.secret} />
        <CodeField hint="The six digits that the app now shows." />
      </Form>
    );
  }
  return (
    <Form
      submitLabel="Continue"
      onSubmit={async (values) => setBegun(await api.post('/v1/second-factor', { password: values.raw('password') }))}
    >
      {user.hasPassword && (
        <TextField
          label="Password"
          name="password"
          type="password"
          autoComplete="current-password"
          required
          hint="To confirm that it is you. Have your authenticator app at hand."
        />
      )}
    </Form>
  );
}
