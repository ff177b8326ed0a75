/** One container. */
import type { ReactElement } from 'react';
import { Link, useParams } from 'wouter';
import { hasStatus } from '../../api/errors';
import { useApi } from '../../api/queries';
import type { ContainerRow, Schemas } from '../../api/types';
import { ActionsButton, NoSuchPage } from '../../components/detail';
import { Card, Facts, Page } from '../../components/Page';
import { Loaded } from '../../components/states';
import { ContainerMenu, ContainerState } from '../../containers/columns';
import { chartsOfOne } from '../../history/charts';
import { HistoryCharts } from '../../history/HistoryCharts';
import { queryString } from '../../paths';
import { percent, usedOf } from '../../text/format';
import { ContainerLog } from './Log';

/** As `docker ps` writes it. */
function portText({ host_address, host_port, container_port, protocol }: Schemas['ContainerPort']): string {
  const inside = `${container_port}/${protocol}`;
  if (host_port == null) return inside;
  const address = host_address?.includes(':') ? `[${host_address}]` : host_address;
  return `${address ? `${address}:` : ''}${host_port} → ${inside}`;
}

function Details({ container }: { container: ContainerRow }): ReactElement {
  const { compose, ports = [] } = container;
  return (
    <Card title="Details">
      <Facts
        facts={[
          ['Image', container.image],
          ['ID', container.id && <code>{container.id.slice(0, 12)}</code>],
          ['CPU', container.cpu_pct != null && percent(container.cpu_pct)],
          ['Memory', container.mem_used_bytes != null && usedOf(container.mem_used_bytes, container.mem_limit_bytes)],
          ['Restarts', container.restart_count],
          [
            'Compose project',
            compose && <Link href={`/containers?${queryString({ project: compose.project })}`}>{compose.project}</Link>,
          ],
          ['Compose service', compose?.service],
          ['Ports', ports.length > 0 && ports.map((port, index) => <div key={index}>{portText(port)}</div>)],
        ]}
      />
    </Card>
  );
}

/** The router decodes only some characters, so this starts from the URL itself. */
function nameInUrl(): string {
  const segment = location.pathname.split('/').findLast(Boolean) ?? '';
  try {
    return decodeURIComponent(segment);
  } catch {
    return segment;
  }
}

export default function Container(): ReactElement {
  const path = { id: Number(useParams().host), container: nameInUrl() };
  const query = useApi('/v1/hosts/{id}/containers/{container}', { path, refetchInterval: 5_000 });
  if (hasStatus(query.error, 400, 404)) return <NoSuchPage what="container" list="Containers" href="/containers" />;
  return (
    <Loaded query={query}>
      {(container) => (
        <Page
          title={container.name}
          badges={<ContainerState container={container} />}
          description={
            <>
              Container on <Link href={`/hosts/${container.host_id}`}>{container.host_name}</Link>
            </>
          }
          actions={<ContainerMenu container={container} trigger={<ActionsButton />} />}
        >
          <Details container={container} />
          <HistoryCharts
            kind="host"
            subject={{ id: container.host_id, status: container.state }}
            part={{ container: container.name }}
            chartsOf={chartsOfOne}
          />
          <ContainerLog container={container} />
        </Page>
      )}
    </Loaded>
  );
}
