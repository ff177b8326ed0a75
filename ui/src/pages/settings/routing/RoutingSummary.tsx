import type { ReactElement } from 'react';
import { useItems } from '../../../api/queries';
import type { Channel } from '../../../api/types';
import { exactDuration } from '../../../text/format';
import { describeQuietHours, ruleNames } from './words';

/** A line for each part of a channel's routing that is set. */
export function RoutingSummary({ channel }: { channel: Channel }): ReactElement {
  const { rule_ids, remind_every_seconds, escalate_after_seconds, quiet_hours } = channel;
  const rules = useItems('/v1/alert-rules', { enabled: rule_ids.length > 0 }).data;
  const names = rules && ruleNames(rules, rule_ids);
  return (
    <>
      {rule_ids.length > 0 && <div>Rules: {names ? rule_ids.map((id) => names.get(id)).join(', ') : '…'}</div>}
      {escalate_after_seconds !== null && (
        <small>When not acknowledged for {exactDuration(escalate_after_seconds)}</small>
      )}
      {remind_every_seconds !== null && <small>Reminds every {exactDuration(remind_every_seconds)}</small>}
      {quiet_hours && <small>{describeQuietHours(quiet_hours)}</small>}
    </>
  );
}
