/** A check's settings, and the facts that have no figure of their own. */
import type { ReactElement, ReactNode } from 'react';
import type { CheckDetail } from '../../api/types';
import { OPTION_NAMES, type OptionName } from '../../checks/form/options';
import { originOf, STATES } from '../../checks/words';
import { Card, Facts } from '../../components/Page';
import { CredentialLink } from '../../credentials/CredentialLink';
import { count, dateTime, exactDuration } from '../../text/format';

export function Details({ check }: { check: CheckDetail }): ReactElement {
  const { status_since, due_at, running_since, interval_seconds, timeout_seconds, grace_seconds, failures } = check;
  const options = (Object.keys(OPTION_NAMES) as OptionName[]).map((name): [string, ReactNode] => [
    OPTION_NAMES[name],
    check[name] != null && <code>{check[name]}</code>,
  ]);
  return (
    <Card title="Details">
      <Facts
        facts={[
          [`${STATES[check.status].name} since`, status_since && dateTime(status_since)],
          ['Next ping due', due_at && dateTime(due_at)],
          ['Running since', running_since && dateTime(running_since)],
          ['Last exit code', check.exit_code],
          ['Grace time', grace_seconds !== null && exactDuration(grace_seconds)],
          ['Ping token', check.ping_token_id && <CredentialLink id={check.ping_token_id}>Active</CredentialLink>],
          ['Runs from', originOf(check)],
          ['Interval', interval_seconds !== null && exactDuration(interval_seconds)],
          ['Timeout', timeout_seconds !== null && exactDuration(timeout_seconds)],
          ['Down after', failures !== null && count(failures, 'failure')],
          ...options,
          ['Certificate', check.verify_tls === false && 'Any is accepted'],
          ['Added', dateTime(check.created_at)],
        ]}
      />
    </Card>
  );
}
