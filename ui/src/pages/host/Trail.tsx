import type { ReactNode } from 'react';
import type { HostDetail } from '../../api/types';
import { AuditTable } from '../../audit/AuditTable';
import { Card } from '../../kit/Page';
import { useRefusal } from '../../session/session';

/** The audit entries about one host, for those who may read them. */
export function HostTrail({ host }: { host: HostDetail }): ReactNode {
  if (useRefusal('audit:read')) return null;
  return (
    <Card title="Audit trail">
      <AuditTable filters={{ targetType: 'host', targetId: host.id }} pageSize={10} />
    </Card>
  );
}
