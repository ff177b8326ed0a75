/** One credential, active or revoked: its issuer, its activity, and the button that revokes it and undoes its changes. */
import type { ReactElement } from 'react';
import { Link, useParams } from 'wouter';
import { FiringAlerts } from '../../alerts/FiringAlerts';
import { hasStatus } from '../../api/errors';
import { useApi } from '../../api/queries';
import type { CredentialDetails } from '../../api/types';
import { Button } from '../../components/Button';
import { Page } from '../../components/Page';
import { Loaded, Banner } from '../../components/states';
import { credentialName, CredentialStatus, KIND_NAMES, STATUSES } from '../../credentials/names';
import { useHost } from '../../fleet/live';
import { reenroll } from '../../hosts/alarms';
import { ownsAccount, useSession } from '../../session/session';
import { renewToken } from '../../tokens/renew';
import { Activity } from './Activity';
import { Addresses } from './Addresses';
import { Changes } from './Changes';
import { Details } from './Details';
import { hasAnythingToRevoke, RevokeButton } from './Revoke';

function Actions({ credential }: { credential: CredentialDetails }): ReactElement {
  const { id, kind, status, host_id } = credential;
  const host = useHost(host_id ?? -1);
  if (kind === 'decoy') return <Link href="/security/decoys">All decoys</Link>;
  const isRenewable = status === 'active' && (kind === 'api' || kind === 'popout');
  return (
    <>
      {kind === 'host' && host && <Button onClick={() => reenroll(host)}>Re-enroll</Button>}
      {isRenewable && <Button onClick={() => renewToken(id, credentialName(credential))}>Renew</Button>}
      <RevokeButton id={id} name={credentialName(credential)} />
    </>
  );
}

function CredentialPage({ credential }: { credential: CredentialDetails }): ReactElement {
  const { id, kind, status } = credential;
  const hasEnded = status !== 'active' && status !== 'suspended';
  const isPlanted = kind === 'decoy' && !hasEnded;
  const meaning = isPlanted
    ? 'It opens nothing. Whoever tried it has been where it is planted.'
    : STATUSES[status].meaning;
  return (
    <Page
      title={credentialName(credential)}
      badges={<CredentialStatus status={status} />}
      description={`${KIND_NAMES[kind]}. ${meaning}`}
      actions={<Actions credential={credential} />}
    >
      {hasEnded && hasAnythingToRevoke(credential) && (
        <Banner tone="warn">Some credentials, hosts or changes that it created are still in place.</Banner>
      )}
      <FiringAlerts credentialId={id} />
      <div className="grid">
        <Details credential={credential} />
        <Addresses addresses={credential.addresses} />
      </div>
      <Changes id={id} />
      <Activity id={id} />
    </Page>
  );
}

export default function Credential(): ReactElement {
  const { id = '' } = useParams();
  const mayOpen = ownsAccount(useSession());
  const query = useApi('/v1/credentials/{id}', {
    path: { id },
    enabled: mayOpen,
    refetchInterval: 10_000,
  });
  if (!mayOpen) {
    return (
      <Page title="Credential" description="Only an owner with access to all hosts can open this page.">
        <Link href="/alerts">Back to Alerts</Link>
      </Page>
    );
  }
  if (hasStatus(query.error, 400, 404)) {
    return (
      <Page
        title="No such credential"
        description="Its record was removed after it expired or was revoked, or it belongs to another account."
      >
        <Link href="/security/credentials">All credentials</Link>
      </Page>
    );
  }
  return <Loaded query={query}>{(credential) => <CredentialPage credential={credential} />}</Loaded>;
}
