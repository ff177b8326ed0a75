/** A status page's incidents and planned maintenance. */
import { Check, Pencil, Plus, Trash2 } from 'lucide-react';
import type { ReactElement } from 'react';
import { api } from '../../api/client';
import type { StatusNote } from '../../api/types';
import { Button } from '../../components/Button';
import type { Column } from '../../components/columns';
import { openDialog } from '../../components/Dialog';
import { act, confirmChange } from '../../components/Form';
import { Status } from '../../components/indicators';
import { Menu } from '../../components/Menu';
import { Card } from '../../components/Page';
import { Pager } from '../../components/Pager';
import { Empty } from '../../components/states';
import { Table } from '../../components/Table';
import { hubNow } from '../../fleet/clock';
import { dateTime } from '../../text/format';
import { NoteDialog } from './NoteDialog';

const needs = 'checks:manage';
/** Our estimate of the hub's clock lags a little, and a note that was just resolved must not look open. */
const CLOCK_SLACK_MS = 2_000;

function hasPassed(time: string | null): boolean {
  return time !== null && Date.parse(time) <= hubNow() + CLOCK_SLACK_MS;
}

function NoteState({ note }: { note: StatusNote }): ReactElement {
  const isOver = hasPassed(note.ends_at);
  if (note.type === 'incident')
    return <Status tone={isOver ? 'good' : 'bad'}>{isOver ? 'Resolved' : 'Incident'}</Status>;
  if (isOver) return <Status tone="neutral">Completed</Status>;
  return hasPassed(note.starts_at) ? <Status tone="warn">In progress</Status> : <Status tone="neutral">Planned</Status>;
}

function NoteMenu({ pageId, note }: { pageId: string; note: StatusNote }): ReactElement {
  const route = '/v1/status-pages/{id}/notes/{note_id}';
  const path = { id: pageId, note_id: note.id };
  const isOpen = hasPassed(note.starts_at) && !hasPassed(note.ends_at);
  const resolve = (): void => act(api.patch(route, { path, body: { resolve: true } }));
  const remove = (): void =>
    confirmChange({
      title: `Delete “${note.title}”?`,
      description: 'It is removed from the page and its feed.',
      submitLabel: 'Delete note',
      done: `Deleted “${note.title}”.`,
      onSubmit: () => api.delete(route, { path }),
    });
  return (
    <Menu
      label={`Actions for ${note.title}`}
      items={[
        isOpen && { label: note.type === 'incident' ? 'Resolve' : 'End now', icon: Check, needs, onSelect: resolve },
        { label: 'Edit', icon: Pencil, needs, onSelect: () => openDialog(<NoteDialog pageId={pageId} note={note} />) },
        { label: 'Delete', icon: Trash2, needs, danger: true, onSelect: remove },
      ]}
    />
  );
}

export function Notes({ pageId }: { pageId: string }): ReactElement {
  const columns: Column<StatusNote>[] = [
    { title: 'State', width: '120px', cell: (note) => <NoteState note={note} /> },
    {
      title: 'Note',
      cell: ({ title, body }) => (
        <>
          <b>{title}</b>
          <small className="note-body">{body}</small>
        </>
      ),
    },
    { title: 'Start', from: 'tablet', width: '200px', cell: ({ starts_at }) => dateTime(starts_at) },
    { title: 'End', from: 'laptop', width: '200px', cell: ({ ends_at }) => ends_at && dateTime(ends_at) },
    { title: 'Actions', kind: 'actions', width: '44px', cell: (note) => <NoteMenu pageId={pageId} note={note} /> },
  ];
  const post = (
    <Button small icon={Plus} needs={needs} onClick={() => openDialog(<NoteDialog pageId={pageId} />)}>
      Post a note
    </Button>
  );
  const empty = <Empty title="No notes">Tell visitors about an incident or planned maintenance.</Empty>;
  return (
    <Card title="Incidents and maintenance" actions={post}>
      <Pager route="/v1/status-pages/{id}/notes" params={{ path: { id: pageId } }} pageSize={20}>
        {(notes) => <Table label="Notes" rows={notes} columns={columns} rowKey={({ id }) => id} empty={empty} />}
      </Pager>
    </Card>
  );
}
