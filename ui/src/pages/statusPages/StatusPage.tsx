/** One status page, for those who manage it: its notes, its items and its links. */
import type { ReactElement } from 'react';
import { Link, useParams } from 'wouter';
import { hasStatus } from '../../api/errors';
import { useApi } from '../../api/queries';
import { monitorKind, monitorPath, type Monitor } from '../../checks/MonitorPicker';
import { ActionsButton, NoSuchPage } from '../../components/detail';
import type { Column } from '../../components/columns';
import { ListCard } from '../../components/ListCard';
import { Page } from '../../components/Page';
import { Banner, Loaded } from '../../components/states';
import { Links } from './Links';
import { Notes } from './Notes';
import { OpenLink, PageMenu, Visibility } from './parts';

const COLUMNS: Column<Monitor>[] = [
  { title: 'Shown as', cell: (item) => <Link href={monitorPath(item)}>{item.name}</Link> },
  { title: 'Type', cell: monitorKind },
];

export default function StatusPage(): ReactElement {
  const { id = '' } = useParams();
  const query = useApi('/v1/status-pages/{id}', { path: { id } });
  if (hasStatus(query.error, 400, 404)) {
    return <NoSuchPage what="status page" list="Status pages" href="/checks/status-pages" />;
  }
  return (
    <Loaded query={query}>
      {(page) => (
        <Page
          title={page.title}
          badges={<Visibility page={page} />}
          description={page.description}
          actions={
            <>
              <OpenLink page={page} />
              <PageMenu page={page} trigger={<ActionsButton />} />
            </>
          }
        >
          {page.items.length === 0 && <Banner>This page shows no checks or hosts yet. Edit it to add some.</Banner>}
          <Notes pageId={id} />
          <div className="grid">
            <ListCard title="Items" rows={page.items} columns={COLUMNS} />
            <Links page={page} />
          </div>
        </Page>
      )}
    </Loaded>
  );
}
