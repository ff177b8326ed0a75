/** One host: its state, then the sections below. */
import { useEffect, type ComponentType, type ReactElement } from 'react';
import { useParams } from 'wouter';
import { FiringAlerts } from '../../alerts/FiringAlerts';
import { hasStatus } from '../../api/errors';
import { useApi } from '../../api/queries';
import type { HostDetail } from '../../api/types';
import { Ago } from '../../components/Ago';
import { ActionsButton, NoSuchPage } from '../../components/detail';
import { LabelList } from '../../components/indicators';
import { Page } from '../../components/Page';
import { Loaded } from '../../components/states';
import { useHost } from '../../fleet/live';
import { HostMenu } from '../../hosts/HostMenu';
import { HostStatusIndicator } from '../../hosts/status';
import { duration } from '../../text/format';
import { HostAuditLog } from './AuditLog';
import { HostContainers } from './Containers';
import { Details } from './Details';
import { HostDockerAgent } from './DockerAgent';
import { Hardware } from './Hardware';
import { HostHistory } from './History';
import { IdentityBanners } from './Identity';
import { HostNixos } from './Nixos';
import { Overview } from './Overview';
import { Problems } from './Problems';
import { GuestOfHost, HostProxmox } from './Proxmox';
import { HostServices } from './Services';
import { Sources } from './Sources';
import { UnknownReadings } from './UnknownReadings';

/** From top to bottom. A section with nothing to show returns null. */
const SECTIONS: ComponentType<{ host: HostDetail }>[] = [
  IdentityBanners,
  Problems,
  UnknownReadings,
  FiringAlerts,
  Overview,
  HostNixos,
  HostProxmox,
  HostHistory,
  Sources,
  HostContainers,
  HostServices,
  Hardware,
  Details,
  HostDockerAgent,
  HostAuditLog,
];

function Summary({ host }: { host: HostDetail }): ReactElement {
  return (
    <div className="separated">
      {host.os && <span>{host.os}</span>}
      <GuestOfHost host={host} />
      {host.ephemeral && (
        <span title="It raises no offline alert, and leaves the list once it is silent.">ephemeral</span>
      )}
      {host.status === 'online' && host.uptime_seconds != null && <span>up {duration(host.uptime_seconds)}</span>}
      <span>
        {host.last_seen_at && 'reported '}
        <Ago time={host.last_seen_at} never="no report yet" />
      </span>
    </div>
  );
}

export default function Host(): ReactElement {
  const id = Number(useParams().id);
  const query = useApi('/v1/hosts/{id}', { path: { id } });

  // The live row changes with each report and each edit, and goes when the host does.
  const row = useHost(id);
  const { refetch } = query;
  useEffect(() => void refetch({ cancelRefetch: row === undefined }), [row, refetch]);

  if (hasStatus(query.error, 400, 404)) {
    return <NoSuchPage what="host" list="Servers" href="/" />;
  }
  return (
    <Loaded query={query}>
      {(host) => (
        <Page
          title={host.name}
          badges={
            <>
              <HostStatusIndicator host={host} />
              <LabelList labels={host.labels} />
            </>
          }
          description={<Summary host={host} />}
          actions={<HostMenu host={host} trigger={<ActionsButton />} />}
        >
          {SECTIONS.map((Section, index) => (
            <Section key={index} host={host} />
          ))}
        </Page>
      )}
    </Loaded>
  );
}
