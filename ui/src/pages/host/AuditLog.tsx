import type { ReactNode } from 'react';
import type { HostDetail } from '../../api/types';
import { AuditTable } from '../../audit/AuditTable';
import { Card } from '../../components/Page';
import { useDenialReason } from '../../session/session';

/** The audit entries about one host, if the user may read them. */
export function HostAuditLog({ host }: { host: HostDetail }): ReactNode {
  if (useDenialReason('audit:read')) return null;
  return (
    <Card title="Audit log">
      <AuditTable filters={{ target_type: 'host', target_id: String(host.id) }} pageSize={10} />
    </Card>
  );
}
