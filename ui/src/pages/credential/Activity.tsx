/** The audit entries by or about a credential. */
import type { ReactElement } from 'react';
import type { Schemas } from '../../api/types';
import { AuditEntries, type AuditEntry } from '../../audit/AuditTable';
import { Card } from '../../components/Page';
import { CursorPager } from '../../components/Pager';

type Entry = Schemas['CredentialActivity'];

function asAuditEntry(entry: Entry): AuditEntry {
  return {
    ...entry,
    id: String(entry.id),
    createdAt: entry.at,
    actorName: entry.actor_name,
    targetType: entry.target_type,
    targetId: entry.target_id,
    targetName: entry.target_name,
    ipAddress: entry.address,
  };
}

export function Activity({ id }: { id: string }): ReactElement {
  return (
    <Card title="Activity" description="Audit entries for actions by this credential or on it.">
      <CursorPager<Entry> path={`/v1/credentials/${id}/activity`} pageSize={20}>
        {(entries) => <AuditEntries entries={entries.map(asAuditEntry)} />}
      </CursorPager>
    </Card>
  );
}
