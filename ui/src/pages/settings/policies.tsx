/** The security policies that an owner sets for the whole account. */
import type { ReactElement, ReactNode } from 'react';
import { api } from '../../api/client';
import { useApi } from '../../api/queries';
import type { Schemas, SharedToken } from '../../api/types';
import { SelectField } from '../../components/fields';
import { act, Form } from '../../components/Form';
import { Card } from '../../components/Page';
import { SwitchCard } from '../../components/SwitchCard';
import { toast } from '../../components/toast';
import { allows, useSession } from '../../session/session';
import { duration } from '../../text/format';

export function LoginPolicy(): ReactElement {
  const path = '/api/security/login-policy';
  const required = useApi<Schemas['LoginPolicy']>(path).data?.require_second_factor;
  return (
    <SwitchCard
      title="Two-factor authentication (2FA)"
      description="When 2FA is required, users without it must set it up before they can do anything else. This includes you."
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
  const recent = policy ? `within the last ${duration(policy.after_seconds)}` : 'recently';
  return (
    <SwitchCard
      title="Re-authentication"
      description={`To change users, API tokens, notification channels or security policies in a browser, you must have entered your password or a 2FA code, or signed in, ${recent}. You can also require this of scripts that sign in with a password. It never applies to tokens.`}
      on={policy?.all_sessions}
      whenOn={['Browsers and scripts', 'Exempt scripts']}
      whenOff={['Browsers only', 'Require for scripts too']}
      onSwitch={() => act(api.patch(path, { all_sessions: !policy?.all_sessions }))}
    />
  );
}

export function ClonePolicy(): ReactElement {
  const path = '/v1/copy-policy';
  const locks = useApi<Schemas['CopyPolicy']>(path).data?.lock_copied_hosts;
  return (
    <SwitchCard
      title="Cloned hosts"
      description="A cloned host always raises an alert. Locking also disables the host, including the original machine, until someone enables or re-enrolls it."
      on={locks}
      whenOn={['Alert and lock', 'Stop locking']}
      whenOff={['Alert only', 'Lock cloned hosts']}
      onSwitch={() => act(api.patch(path, { lock_copied_hosts: !locks }))}
    />
  );
}

const SHARED_TOKEN_PATH = '/api/security/shared-token';
const SHARED_TOKEN_MODES = [
  ['open', 'Any host, including new ones'],
  ['known_hosts', 'Only hosts that already use it'],
  ['off', 'No host'],
] as const;

export function SharedTokenPolicy(): ReactNode {
  const { data } = useApi<SharedToken>(SHARED_TOKEN_PATH, { enabled: allows(useSession(), 'owner') });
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
