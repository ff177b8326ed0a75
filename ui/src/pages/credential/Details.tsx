/** What a credential is, and who issued it. */
import type { ReactElement } from 'react';
import type { CredentialDetails } from '../../api/types';
import { Ago } from '../../components/Ago';
import { LabelList } from '../../components/indicators';
import { Card, Facts } from '../../components/Page';
import { CredentialLink } from '../../credentials/CredentialLink';
import { credentialName, KIND_NAMES } from '../../credentials/names';
import { HostLink } from '../../hosts/hostLink';
import { dateTime } from '../../text/format';
import { EffectiveAccessButton } from '../../tokens/EffectiveAccess';
import { ScopeBadges } from '../../tokens/parts';

export function Details({ credential }: { credential: CredentialDetails }): ReactElement {
  const { id, kind, prefix, scopes, selector, host_id, host_name, issued_by, issuer, expires_at, ended_at } =
    credential;
  const issuerLink = issuer && (
    <CredentialLink id={issuer.id}>
      {KIND_NAMES[issuer.kind]}: {credentialName(issuer)}
    </CredentialLink>
  );
  return (
    <Card title="Details" actions={<EffectiveAccessButton id={id} name={credentialName(credential)} />}>
      <Facts
        facts={[
          ['Kind', KIND_NAMES[kind]],
          ['Token', prefix && <code>{prefix}…</code>],
          ['Host', host_id !== null && <HostLink id={host_id} name={host_name ?? String(host_id)} />],
          ['Protection', kind === 'host' && (credential.key_bound ? 'Bound to a key' : 'Plain token')],
          ['Scopes', scopes && <ScopeBadges scopes={scopes} />],
          ['Hosts', scopes && <LabelList labels={selector} none="All" />],
          [
            'Labels for new hosts',
            (kind === 'registration' || (kind === 'trust_rule' && !scopes)) && (
              <LabelList labels={selector} none="None" />
            ),
          ],
          [kind === 'session' ? 'User' : 'Issued by', issued_by.name ?? 'The hub'],
          [kind === 'session' && issuer?.kind !== 'passkey' ? 'Password set with' : 'Issued with', issuerLink],
          ['Issued from', issued_by.address],
          ['Issued', kind !== 'shared' && dateTime(credential.created_at)],
          ['Expires', !ended_at && expires_at && dateTime(expires_at)],
          ['Invalid since', ended_at && dateTime(ended_at)],
          ['Last used', <Ago key="used" time={credential.last_used_at} />],
        ]}
      />
    </Card>
  );
}
