/** How well hosts and users are protected, what to fix, and the latest security events. */
import type { ReactElement } from 'react';
import { Link } from 'wouter';
import { FiringAlerts } from '../../alerts/FiringAlerts';
import { useApi } from '../../api/queries';
import type { Schemas } from '../../api/types';
import { AuditEntries } from '../../audit/AuditTable';
import { Card } from '../../components/Page';
import { Pager } from '../../components/Pager';
import { Loaded } from '../../components/states';
import { Tile } from '../../components/Tile';
import { ownsAccount, useSession } from '../../session/session';
import { count, usedOf, whole } from '../../text/format';
import { Findings } from './Findings';

function Tiles({ summary }: { summary: Schemas['SecuritySummary'] }): ReactElement {
  const { hosts, users, hosts_awaiting_approval: waiting } = summary;
  return (
    <dl className="tiles">
      <Tile
        name="Key-bound hosts"
        value={usedOf(summary.key_bound_hosts, hosts, whole)}
        detail="A copied token is useless"
      />
      <Tile
        name="Hosts on plain tokens"
        value={whole(summary.hosts_on_plain_tokens + summary.hosts_on_common_tokens)}
        detail={`${whole(summary.hosts_on_common_tokens)} on a shared or API token`}
      />
      <Tile
        name="Users with 2FA"
        value={usedOf(summary.users_with_second_factor, users, whole)}
        detail={`${whole(summary.users_with_passkey)} with a passkey`}
      />
      {waiting > 0 && (
        <Tile
          name="Awaiting approval"
          value={count(waiting, 'host')}
          detail={<Link href="/?status=disabled">Show disabled hosts</Link>}
        />
      )}
    </dl>
  );
}

export function Summary(): ReactElement {
  const query = useApi('/v1/security-summary', { refetchInterval: 30_000 });
  return (
    <>
      <Loaded query={query}>{(summary) => <Tiles summary={summary} />}</Loaded>
      <FiringAlerts security />
      <Findings />
      {ownsAccount(useSession()) && (
        <Card
          title="Recent security events"
          description="Sign-ins, denied requests, and changes to who can get in."
          actions={<Link href="/settings/audit">Full audit log</Link>}
        >
          <Pager route="/v1/security-events" pageSize={10}>
            {(events) => <AuditEntries entries={events} />}
          </Pager>
        </Card>
      )}
    </>
  );
}
