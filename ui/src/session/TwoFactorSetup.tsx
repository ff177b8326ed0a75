/** 2FA setup: the password, then the app, then the recovery codes. */
import { useState, type ReactElement } from 'react';
import { renderSVG } from 'uqr';
import { api } from '../api/client';
import type { Schemas } from '../api/types';
import { Button } from '../components/Button';
import { Copyable } from '../components/Copyable';
import { TextField } from '../components/fields';
import { Form } from '../components/Form';
import { Banner } from '../components/states';
import { CodeField } from './CodeField';
import { useSession } from './session';

export default function TwoFactorSetup({ onDone }: { onDone: () => void }): ReactElement {
  const { user } = useSession();
  const [enrollment, setEnrollment] = useState<Schemas['SecondFactorSecret']>();
  const [recoveryCodes, setRecoveryCodes] = useState<string[]>();

  if (recoveryCodes) {
    return (
      <div className="stack">
        <Banner tone="warn">
          Save these recovery codes in case you lose your device. Each code works once. They will not be shown again.
        </Banner>
        <Copyable label="Recovery codes" text={recoveryCodes.join('\n')} fileName="fleetward-recovery-codes.txt" />
        <div className="form-actions">
          <Button variant="primary" onClick={onDone}>
            Done
          </Button>
        </div>
      </div>
    );
  }
  if (enrollment) {
    return (
      <Form
        key="confirm"
        submitLabel="Turn on"
        onSubmit={async (values) => {
          const response = await api.post('/v1/second-factor/confirm', { body: { code: values.text('code') } });
          setRecoveryCodes(response.recovery_codes);
        }}
      >
        <p>Scan this with an authenticator app, or type the key into it.</p>
        <img
          src={`data:image/svg+xml,${encodeURIComponent(renderSVG(enrollment.otpauth_url, { border: 3 }))}`}
          alt="A QR code of the key below"
          width={200}
          height={200}
        />
        <Copyable label="Key" text={enrollment.secret} />
        <CodeField hint="The six digits that the app now shows." />
      </Form>
    );
  }
  return (
    <Form
      submitLabel="Continue"
      onSubmit={async (values) =>
        setEnrollment(await api.post('/v1/second-factor', { body: { password: values.raw('password') } }))
      }
    >
      {user.has_password && (
        <TextField
          label="Password"
          name="password"
          type="password"
          autoComplete="current-password"
          required
          hint="To confirm your identity. Have your authenticator app ready."
        />
      )}
    </Form>
  );
}
