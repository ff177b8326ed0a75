/** The list of status pages. */
import { Plus } from 'lucide-react';
import type { ReactElement } from 'react';
import { Link } from 'wouter';
import { useItems } from '../../api/queries';
import type { StatusPage } from '../../api/types';
import { Button } from '../../components/Button';
import type { Column } from '../../components/columns';
import { openDialog } from '../../components/Dialog';
import { Page } from '../../components/Page';
import { Empty, Loaded } from '../../components/states';
import { Table } from '../../components/Table';
import { count } from '../../text/format';
import { PageDialog } from './PageDialog';
import { OpenLink, PageMenu, Visibility } from './parts';

const COLUMNS: Column<StatusPage>[] = [
  {
    title: 'Page',
    cell: ({ id, title, slug }) => (
      <>
        <b>
          <Link href={`/checks/status-pages/${id}`}>{title}</Link>
        </b>
        <small>/status/{slug}</small>
      </>
    ),
  },
  { title: 'Shows', from: 'tablet', cell: ({ items }) => count(items.length, 'item') },
  { title: 'Visibility', cell: (page) => <Visibility page={page} /> },
  {
    title: 'Actions',
    kind: 'actions',
    cell: (page) => (
      <>
        <span className="from-tablet">
          <OpenLink page={page} small />
        </span>{' '}
        <PageMenu page={page} />
      </>
    ),
  },
];

export default function StatusPages(): ReactElement {
  const empty = (
    <Empty title="No status pages yet">
      Choose the checks and hosts to show, and post incidents and planned maintenance.
    </Empty>
  );
  const create = (
    <Button variant="primary" icon={Plus} needs="checks:manage" onClick={() => openDialog(<PageDialog />)}>
      New status page
    </Button>
  );
  return (
    <Page
      title="Status pages"
      description="Visitors see the names that you choose, with their state and uptime. They never see targets or labels."
      actions={create}
    >
      <div className="card">
        <Loaded query={useItems('/v1/status-pages')}>
          {(pages) => (
            <Table label="Status pages" rows={pages} columns={COLUMNS} rowKey={({ id }) => id} empty={empty} />
          )}
        </Loaded>
      </div>
    </Page>
  );
}
