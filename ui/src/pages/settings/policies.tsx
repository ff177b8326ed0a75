/** The choices that an owner makes for the whole account. */
import type { ReactElement, ReactNode } from 'react';
import { api } from '../../api/client';
import { useApi } from '../../api/queries';
import type { Schemas, SharedToken } from '../../api/types';
import { SelectField } from '../../kit/fields';
import { act, Form } from '../../kit/Form';
import { Card } from '../../kit/Page';
import { SwitchCard } from '../../kit/SwitchCard';
import { toast } from '../../kit/toast';
import { allows, useSession } from '../../session/session';
import { duration } from '../../text/format';

export function LoginPolicy(): ReactElement {
  const path = '/api/security/login-policy';
  const required = useApi<Schemas['LoginPolicy']>(path).data?.require_second_factor;
  return (
    <SwitchCard
      title="Two-factor authentication (2FA)"
      description="While it is required, someone who has none can sign in only to set one up. That includes you."
      on={required}
      whenOn={['Required', 'Make optional']}
      whenOff={['Optional', 'Require for everyone']}
      onSwitch={() => act(api.patch(path, { require_second_factor: !required }))}
    />
  );
}

export function ReauthPolicy(): ReactElement {
  const path = '/v1/reauth-policy';
  const policy = useApi<Schemas['ReauthPolicy']>(path).data;
  const recent = policy ? `from the last ${duration(policy.after_seconds)}` : 'that is recent';
  return (
    <SwitchCard
      title="Re-authentication"
      description={`In a browser, changing users, API tokens, channels or security policy needs a login, password or 2FA code ${recent}. Scripts’ sessions can be made to re-authenticate too. Tokens never need to.`}
      on={policy?.all_sessions}
      whenOn={['Browsers and scripts', 'Exempt scripts']}
      whenOff={['Browsers only', 'Require of scripts too']}
      onSwitch={() => act(api.patch(path, { all_sessions: !policy?.all_sessions }))}
    />
  );
}

export function CopyPolicy(): ReactElement {
  const path = '/v1/copy-policy';
  const locks = useApi<Schemas['CopyPolicy']>(path).data?.lock_copied_hosts;
  return (
    <SwitchCard
      title="Copied hosts"
      description="A copy always raises an alert. Locking also disables the host, true machine and all, until someone enables or re-enrolls it."
      on={locks}
      whenOn={['Alert and lock', 'Only alert']}
      whenOff={['Alert only', 'Lock them']}
      onSwitch={() => act(api.patch(path, { lock_copied_hosts: !locks }))}
    />
  );
}

const SHARED_TOKEN_PATH = '/api/security/shared-token';
const SHARED_TOKEN_MODES = [
  ['open', 'Any host, also new ones'],
  ['known_hosts', 'Only the hosts that use it already'],
  ['off', 'No host'],
] as const;

export function SharedTokenPolicy(): ReactNode {
  const { data } = useApi<SharedToken>(SHARED_TOKEN_PATH, { enabled: allows(useSession(), 'owner') });
  if (!data?.configured) return null;
  return (
    <Card
      title="Shared token"
      description="Whoever holds it can speak for every host that is on it. Turn it off once they have all moved."
    >
      <div className="card-body one-line">
        <Form
          submitLabel="Save"
          onSubmit={async (values) => {
            await api.patch(SHARED_TOKEN_PATH, { mode: values.text('mode') });
            toast('Saved who may use the shared token.');
          }}
        >
          <SelectField
            key={data.mode}
            label="Who may use it"
            name="mode"
            defaultValue={data.mode}
            options={SHARED_TOKEN_MODES}
          />
        </Form>
      </div>
    </Card>
  );
}
