/** Limits on tokens. What they would end is shown before they are set. */
import type { ReactElement } from 'react';
import { api } from '../../api/client';
import { getAll } from '../../api/lists';
import { useApi } from '../../api/queries';
import type { Schemas } from '../../api/types';
import type { Column } from '../../components/columns';
import { Checkbox, NumberField } from '../../components/fields';
import { confirmChange, Form, type Values } from '../../components/Form';
import { Card } from '../../components/Page';
import { SlicedTable } from '../../components/SlicedTable';
import { Loaded } from '../../components/states';
import { KIND_NAMES } from '../../credentials/names';
import { count, dateTime } from '../../text/format';

type Affected = Schemas['AffectedToken'];

const REASONS: Record<Affected['reason'], string> = {
  lifetime: 'Reaches the maximum lifetime',
  full_access: 'Has full access',
  idle: 'Unless it is used',
};

const COLUMNS: Column<Affected>[] = [
  {
    title: 'Token',
    cell: ({ name, kind }) => (
      <>
        <b>{name ?? 'Unnamed'}</b>
        <small>{KIND_NAMES[kind]}</small>
      </>
    ),
  },
  {
    title: 'Expires',
    cell: ({ ends_at, reason }) => (
      <>
        {dateTime(ends_at)}
        <small>{REASONS[reason]}</small>
      </>
    ),
  },
];

async function review(values: Values): Promise<void> {
  const policy = {
    max_lifetime_days: values.number('max_lifetime_days'),
    idle_days: values.number('idle_days'),
    forbid_full_access: values.checked('forbid_full_access'),
  };
  const affected = await getAll('/v1/token-policy/impact', { query: policy });
  confirmChange({
    title: 'Set this token policy?',
    description:
      affected.length > 0
        ? `It gives ${count(affected.length, 'token')} an earlier expiry, at least a week from now. Removing the policy later does not undo this.`
        : 'It affects none of your current tokens.',
    submitLabel: 'Set policy',
    danger: affected.length > 0,
    done: 'Saved the token policy.',
    onSubmit: () => api.patch('/v1/token-policy', { body: policy }),
    children: affected.length > 0 && (
      <SlicedTable label="Affected tokens" rows={affected} columns={COLUMNS} pageSize={8} />
    ),
  });
}

export function TokenPolicy(): ReactElement {
  const query = useApi('/v1/token-policy');
  const days = { min: 1, step: 1, placeholder: 'No limit' };
  return (
    <Card
      title="Token policy"
      description="Limits for API, popout and registration tokens. An alert warns a week before a token expires."
    >
      <Loaded query={query}>
        {(policy) => (
          <div className="card-body narrow">
            <Form key={JSON.stringify(policy)} submitLabel="Review" onSubmit={review}>
              <NumberField
                label="Maximum lifetime in days"
                name="max_lifetime_days"
                initial={policy.max_lifetime_days}
                {...days}
              />
              <NumberField
                label="Expire after this many idle days"
                name="idle_days"
                initial={policy.idle_days}
                {...days}
              />
              <Checkbox
                label="Forbid full access"
                name="forbid_full_access"
                defaultChecked={policy.forbid_full_access}
              />
            </Form>
          </div>
        )}
      </Loaded>
    </Card>
  );
}
