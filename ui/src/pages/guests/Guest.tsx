/** One Proxmox guest, on whichever node it is now. */
import type { ReactElement } from 'react';
import { Link, useParams } from 'wouter';
import { hasStatus } from '../../api/errors';
import { useApi } from '../../api/queries';
import type { GuestRow } from '../../api/types';
import { Ago } from '../../components/Ago';
import { NoSuchPage } from '../../components/detail';
import { Badge, Bar } from '../../components/indicators';
import { Card, Facts, Page } from '../../components/Page';
import { Loaded } from '../../components/states';
import { Tile } from '../../components/Tile';
import { BackupState, GuestState } from '../../guests/columns';
import { guestKind, guestName } from '../../guests/words';
import { chartsOfOne } from '../../history/charts';
import { HistoryCharts } from '../../history/HistoryCharts';
import { bytes, count, duration, percent, share, usedOf } from '../../text/format';

function Usage({
  name,
  used,
  total,
}: {
  name: string;
  used?: number | null;
  total?: number | null;
}): ReactElement | null {
  const usedPct = share(used, total);
  if (usedPct === undefined) return null;
  return (
    <Tile name={name} value={percent(usedPct)} detail={usedOf(used, total)}>
      <Bar value={usedPct} />
    </Tile>
  );
}

function Details({ guest }: { guest: GuestRow }): ReactElement {
  const { backup, migration } = guest;
  return (
    <Card title="Details">
      <Facts
        facts={[
          ['Cluster', guest.cluster],
          [
            'Own host',
            guest.own_host_id !== null && <Link href={`/hosts/${guest.own_host_id}`}>{guest.own_host_name}</Link>,
          ],
          ['Backup', <BackupState key="backup" guest={guest} />],
          ['Last good backup', backup?.failed && <Ago time={backup.last_success_at} never="Unknown" />],
          ['Should run', guest.should_run ? 'Yes' : 'No'],
          ['Locked for', guest.lock],
          [
            'Migrated',
            migration && (
              <>
                From {migration.from_node}, <Ago time={migration.at} />
              </>
            ),
          ],
          ['Disk size', !!guest.disk_total_bytes && bytes(guest.disk_total_bytes)],
          ['MAC addresses', guest.mac_addresses.join(', ')],
        ]}
      />
    </Card>
  );
}

export default function Guest(): ReactElement {
  const params = useParams();
  const path = { id: Number(params.host), guest: Number(params.guest) };
  const query = useApi('/v1/hosts/{id}/guests/{guest}', { path, refetchInterval: 5_000 });
  if (hasStatus(query.error, 400, 404)) return <NoSuchPage what="guest" list="Guests" href="/guests" />;
  return (
    <Loaded query={query}>
      {(guest) => (
        <Page
          title={guestName(guest)}
          badges={
            <>
              <GuestState guest={guest} />
              {guest.tags.map((tag) => (
                <Badge key={tag}>{tag}</Badge>
              ))}
            </>
          }
          description={
            <div className="separated">
              <span>
                {guestKind(guest)} on <Link href={`/hosts/${guest.host_id}`}>{guest.host_name}</Link>
              </span>
              {!!guest.uptime_seconds && <span>up {duration(guest.uptime_seconds)}</span>}
            </div>
          }
        >
          {guest.state === 'running' && (
            <dl className="tiles">
              <Tile
                name="CPU"
                value={percent(guest.cpu_pct)}
                detail={!!guest.cpu_count && count(guest.cpu_count, 'core')}
              >
                <Bar value={guest.cpu_pct} />
              </Tile>
              <Usage name="Memory" used={guest.mem_used_bytes} total={guest.mem_total_bytes} />
              <Usage name="Disk" used={guest.disk_used_bytes} total={guest.disk_total_bytes} />
            </dl>
          )}
          <Details guest={guest} />
          <HistoryCharts
            kind="host"
            subject={{ id: guest.host_id, status: guest.state }}
            part={{ guest: guest.id }}
            chartsOf={chartsOfOne}
          />
        </Page>
      )}
    </Loaded>
  );
}
