/** The audit entries by or about a credential. */
import type { ReactElement } from 'react';
import { AuditEntries } from '../../audit/AuditTable';
import { Card } from '../../components/Page';
import { Pager } from '../../components/Pager';

export function Activity({ id }: { id: string }): ReactElement {
  return (
    <Card title="Activity" description="Audit entries for actions by this credential or on it.">
      <Pager route="/v1/credentials/{id}/activity" params={{ path: { id } }} pageSize={20}>
        {(entries) => <AuditEntries entries={entries} />}
      </Pager>
    </Card>
  );
}
