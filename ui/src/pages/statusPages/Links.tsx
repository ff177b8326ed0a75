/** The addresses of a status page, its feed and its badges. Those of a private page need a token. */
import { useState, type ReactElement } from 'react';
import { api } from '../../api/client';
import { useApi } from '../../api/queries';
import type { StatusPage } from '../../api/types';
import { Button } from '../../components/Button';
import { Copyable } from '../../components/Copyable';
import { openDialog } from '../../components/Dialog';
import { SelectField, TextField } from '../../components/fields';
import { FormDialog, type Values } from '../../components/Form';
import { Card } from '../../components/Page';
import { usePublicUrl, useSession } from '../../session/session';
import { NewTokenDialog } from '../../tokens/NewTokenDialog';

const OVERALL = 'badge.svg';

function withToken(url: string, token?: string): string {
  const address = new URL(url);
  if (token) address.searchParams.set('token', token);
  return address.href;
}

function usePageUrl({ slug }: StatusPage): string {
  return `${usePublicUrl()}/status/${slug}`;
}

function FeedAndBadges({ page, token }: { page: StatusPage; token?: string }): ReactElement {
  const url = usePageUrl(page);
  const [chosen, setChosen] = useState(OVERALL);
  // Only the visitors' view knows each item's slug.
  const items = useApi('/v1/status/{slug}', { path: { slug: page.slug } }).data?.items ?? [];
  const badges = new Map([[OVERALL, 'Overall status']]);
  for (const { name, slug } of items) {
    badges.set(`badges/${slug}.svg`, `${name}: status`);
    badges.set(`badges/${slug}.svg?uptime=true`, `${name}: uptime`);
  }
  const badge = badges.has(chosen) ? chosen : OVERALL;
  return (
    <>
      <Copyable label="Atom feed" text={withToken(`${url}/feed.atom`, token)} />
      <SelectField
        label="Badge"
        options={[...badges]}
        value={badge}
        onChange={(event) => setChosen(event.target.value)}
      />
      <Copyable label="Badge URL" text={withToken(`${url}/${badge}`, token)} />
    </>
  );
}

function PrivateLinkDialog({ page }: { page: StatusPage }): ReactElement {
  const { user } = useSession();
  const url = usePageUrl(page);
  async function create(values: Values): Promise<void> {
    const body = {
      label: values.text('label'),
      user_id: user.id,
      permissions: ['status:read'],
      selector: user.selector,
    };
    const { token } = await api.post('/v1/popout-tokens', { body });
    openDialog(
      <NewTokenDialog title={`Link to “${page.title}”`} label="Link" token={withToken(url, token)}>
        <FeedAndBadges page={page} token={token} />
      </NewTokenDialog>,
    );
  }
  return (
    <FormDialog
      title="Create a link with a token"
      description="The link holds a popout token that opens this and your other private status pages, and nothing else. Revoke it under Settings, Popout tokens."
      submitLabel="Create link"
      onSubmit={create}
    >
      <TextField label="Token label" name="label" required defaultValue={`Status page ${page.slug}`} />
    </FormDialog>
  );
}

export function Links({ page }: { page: StatusPage }): ReactElement {
  const url = usePageUrl(page);
  const description = page.public
    ? undefined
    : 'This page is private. Visitors need to sign in, or a link with a token.';
  return (
    <Card title="Links" description={description}>
      <div className="card-body stack">
        <Copyable label="Page" text={url} />
        {page.public ? (
          <FeedAndBadges page={page} />
        ) : (
          <div>
            <Button needs="tokens:create" onClick={() => openDialog(<PrivateLinkDialog page={page} />)}>
              Create link with token
            </Button>
          </div>
        )}
      </div>
    </Card>
  );
}
