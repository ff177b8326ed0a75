/** The security policies that an owner sets for the whole account. */
import type { ReactElement, ReactNode } from 'react';
import { api } from '../../api/client';
import { useApi } from '../../api/queries';
import { SelectField } from '../../components/fields';
import { act, confirmChange, Form } from '../../components/Form';
import { Card } from '../../components/Page';
import { SwitchCard } from '../../components/SwitchCard';
import { toast } from '../../components/toast';
import { allows, useSession } from '../../session/session';
import { keyIn } from '../../text/choices';
import { duration } from '../../text/format';

export function LoginPolicy(): ReactElement {
  const route = '/v1/login-policy';
  const required = useApi(route).data?.require_second_factor;
  return (
    <SwitchCard
      title="Two-factor authentication (2FA)"
      description="When 2FA is required, users without it must set it up before they can do anything else. This includes you."
      on={required}
      whenOn={['Required', 'Make optional']}
      whenOff={['Optional', 'Require for everyone']}
      onSwitch={() => act(api.patch(route, { body: { require_second_factor: !required } }))}
    />
  );
}

export function PasswordPolicy(): ReactElement {
  const route = '/v1/password-policy';
  const allowed = useApi(route).data?.allow_password_login;
  const turnOff = (): void =>
    confirmChange({
      title: 'Turn off password login?',
      description:
        'Users who have neither a passkey nor single sign-on will need a new password from an owner, which lets them add a passkey. Scripts that sign in with a password stop working. If you are locked out, run “fleetward user recover” on the hub.',
      submitLabel: 'Turn off',
      done: 'Turned off password login.',
      onSubmit: () => api.patch(route, { body: { allow_password_login: false } }),
    });
  return (
    <SwitchCard
      title="Password login"
      description="Without it, people sign in with a passkey or single sign-on, so there is no password to phish. Add your own passkey first."
      on={allowed === undefined ? undefined : !allowed}
      whenOn={['Off', 'Allow passwords']}
      whenOff={['Allowed', 'Turn off password login']}
      onSwitch={allowed ? turnOff : () => act(api.patch(route, { body: { allow_password_login: true } }))}
    />
  );
}

export function ReauthPolicy(): ReactElement {
  const route = '/v1/reauth-policy';
  const policy = useApi(route).data;
  const recent = policy ? `within the last ${duration(policy.after_seconds)}` : 'recently';
  return (
    <SwitchCard
      title="Re-authentication"
      description={`Changing users, API tokens, notification channels or security policies in a browser requires you to have authenticated ${recent}. You can also require this of scripts that sign in with a password. It never applies to tokens.`}
      on={policy?.all_sessions}
      whenOn={['Browsers and scripts', 'Exempt scripts']}
      whenOff={['Browsers only', 'Require for scripts too']}
      onSwitch={() => act(api.patch(route, { body: { all_sessions: !policy?.all_sessions } }))}
    />
  );
}

export function ClonePolicy(): ReactElement {
  const route = '/v1/copy-policy';
  const locks = useApi(route).data?.lock_copied_hosts;
  return (
    <SwitchCard
      title="Cloned hosts"
      description="A cloned host always raises an alert. Locking also disables the host, including the original machine, until someone enables or re-enrolls it."
      on={locks}
      whenOn={['Alert and lock', 'Stop locking']}
      whenOff={['Alert only', 'Lock cloned hosts']}
      onSwitch={() => act(api.patch(route, { body: { lock_copied_hosts: !locks } }))}
    />
  );
}

const SHARED_TOKEN_MODES = {
  open: 'Any host, including new ones',
  known_hosts: 'Only hosts that already use it',
  off: 'No host',
};

export function SharedTokenPolicy(): ReactNode {
  const { data } = useApi('/v1/shared-token', { enabled: allows(useSession(), 'owner') });
  if (!data?.configured) return null;
  return (
    <Card
      title="Shared token"
      description="Anyone who has the shared token can send reports as any host that uses it. Turn it off once every host has its own token."
    >
      <div className="card-body one-line">
        <Form
          submitLabel="Save"
          onSubmit={async (values) => {
            const mode = keyIn(SHARED_TOKEN_MODES, values.text('mode')) ?? data.mode;
            await api.patch('/v1/shared-token', { body: { mode } });
            toast('Saved who may use the shared token.');
          }}
        >
          <SelectField
            key={data.mode}
            label="Who may use it"
            name="mode"
            defaultValue={data.mode}
            options={Object.entries(SHARED_TOKEN_MODES)}
          />
        </Form>
      </div>
    </Card>
  );
}
