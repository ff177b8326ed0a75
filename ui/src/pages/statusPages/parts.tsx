/** What the list of status pages and the page of each have in common. */
import { ExternalLink, Lock, Pencil, Trash2 } from 'lucide-react';
import type { ReactElement } from 'react';
import { useLocation } from 'wouter';
import { api } from '../../api/client';
import type { StatusPage } from '../../api/types';
import { openDialog } from '../../components/Dialog';
import { confirmChange } from '../../components/Form';
import { Badge } from '../../components/indicators';
import { Menu } from '../../components/Menu';
import { hubUrl } from '../../paths';
import { PageDialog } from './PageDialog';

const needs = 'checks:manage';

interface Props {
  page: StatusPage;
}

export function Visibility({ page }: Props): ReactElement {
  return <Badge tone={page.public ? 'good' : 'neutral'}>{page.public ? 'Public' : 'Private'}</Badge>;
}

/** The hub renders the page, so this is not a link within the app. */
export function OpenLink({ page, small }: Props & { small?: boolean }): ReactElement {
  return (
    <a
      className={small ? 'button plain small' : 'button plain'}
      href={hubUrl(`/status/${page.slug}`).href}
      target="_blank"
      rel="noreferrer"
    >
      <ExternalLink size={15} aria-hidden />
      Open page
    </a>
  );
}

export function PageMenu({ page, trigger }: Props & { trigger?: ReactElement }): ReactElement {
  const [, navigate] = useLocation();
  const path = { id: page.id };
  const unpublish = (): void =>
    confirmChange({
      title: `Make “${page.title}” private?`,
      description: 'Its page, feed and badges then need a login, or a link with a token.',
      submitLabel: 'Make private',
      done: `“${page.title}” is now private.`,
      onSubmit: () => api.patch('/v1/status-pages/{id}', { path, body: { public: false } }),
    });
  const remove = (): void =>
    confirmChange({
      title: `Delete “${page.title}”?`,
      description: 'Its notes are deleted, and its links stop working. Its checks and hosts are kept.',
      submitLabel: 'Delete status page',
      done: `Deleted “${page.title}”.`,
      onSubmit: async () => {
        await api.delete('/v1/status-pages/{id}', { path });
        navigate('/checks/status-pages', { replace: true });
      },
    });
  return (
    <Menu
      label={`Actions for ${page.title}`}
      trigger={trigger}
      items={[
        {
          label: 'Edit',
          icon: Pencil,
          needs: page.public ? 'settings:write' : needs,
          onSelect: () => openDialog(<PageDialog page={page} />),
        },
        page.public && { label: 'Make private', icon: Lock, needs, onSelect: unpublish },
        { label: 'Delete', icon: Trash2, needs, danger: true, onSelect: remove },
      ]}
    />
  );
}
