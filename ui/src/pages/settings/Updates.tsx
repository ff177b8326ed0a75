/** Settings: signed agent builds, their rollouts, and the builds that the install scripts download. */
import { CircleStop, Rocket, Trash2, Upload } from 'lucide-react';
import type { ReactElement } from 'react';
import { api, upload } from '../../api/client';
import { useApi, useItems } from '../../api/queries';
import type { InstallableBuild, Release, Rollout } from '../../api/types';
import { Ago } from '../../components/Ago';
import { Button } from '../../components/Button';
import type { Column } from '../../components/columns';
import { SelectorField, TextField } from '../../components/fields';
import { confirmChange } from '../../components/Form';
import { LabelList, Status } from '../../components/indicators';
import { Menu } from '../../components/Menu';
import { Card, Page } from '../../components/Page';
import { Empty, Loaded, Banner } from '../../components/states';
import { Table } from '../../components/Table';
import { bytes, count, whole } from '../../text/format';

const PROGRESS_EVERY_MS = 5_000;

function uploadBuild(): void {
  confirmChange({
    title: 'Upload a build',
    description: 'Running agents update to it only after you start a rollout.',
    submitLabel: 'Upload',
    danger: false,
    done: 'Uploaded the build.',
    onSubmit: (values) => upload('/v1/releases', values.form),
    children: (
      <>
        <TextField label="Build" name="build" type="file" required />
        <TextField
          label="Signature"
          name="signature"
          type="file"
          required
          hint={
            <>
              From <code>minisign -Sm BUILD -t &quot;fleetward-agent 1.2.3 linux-x86_64&quot;</code>, with the build’s
              actual version and platform.
            </>
          }
        />
      </>
    ),
  });
}

function rollOut({ version }: Release): void {
  confirmChange({
    title: `Roll out ${version}`,
    description:
      'Agents download the build for their platform within a minute, and roll back if the new version cannot report.',
    submitLabel: 'Roll out',
    danger: false,
    done: `Rolling out ${version}.`,
    onSubmit: (values) => api.post('/v1/rollouts', { body: { version, selector: values.labels('selector') } }),
    children: <SelectorField />,
  });
}

function stop({ id, version }: Rollout): void {
  confirmChange({
    title: `Stop rolling out ${version}?`,
    description:
      'Hosts that have already updated keep this version. To downgrade a host, run the installer on it again.',
    submitLabel: 'Stop rollout',
    done: `Stopped rolling out ${version}.`,
    onSubmit: () => api.delete('/v1/rollouts/{id}', { path: { id } }),
  });
}

function remove({ id, version, target }: Release): void {
  confirmChange({
    title: `Delete ${version} for ${target}?`,
    description: 'Hosts that already run this build are not affected.',
    submitLabel: 'Delete',
    done: `Deleted ${version} for ${target}.`,
    onSubmit: () => api.delete('/v1/releases/{id}', { path: { id } }),
  });
}

const ROLLOUT_COLUMNS: Column<Rollout>[] = [
  { title: 'Version', cell: ({ version }) => <b>{version}</b> },
  { title: 'Hosts', cell: ({ selector }) => <LabelList labels={selector} none="Every host" /> },
  {
    title: 'Updated',
    cell: ({ hosts, updated_hosts }) => (
      <Status tone={hosts > 0 && updated_hosts === hosts ? 'good' : 'neutral'}>
        {whole(updated_hosts)} of {count(hosts, 'host')}
      </Status>
    ),
  },
  { title: 'Started', from: 'tablet', cell: ({ created_at }) => <Ago time={created_at} /> },
  {
    title: 'Actions',
    kind: 'actions',
    cell: (rollout) => (
      <Menu
        label={`Actions for the rollout of ${rollout.version}`}
        items={[{ label: 'Stop', icon: CircleStop, needs: 'settings:write', onSelect: () => stop(rollout) }]}
      />
    ),
  },
];

const FILE_COLUMNS: Column<Release | InstallableBuild>[] = [
  { title: 'Size', from: 'tablet', cell: ({ size_bytes }) => bytes(size_bytes) },
  { title: 'SHA-256', from: 'laptop', cell: ({ sha256 }) => <code title={sha256}>{sha256.slice(0, 12)}…</code> },
];

const RELEASE_COLUMNS: Column<Release>[] = [
  { title: 'Version', cell: ({ version }) => <b>{version}</b> },
  { title: 'Platform', cell: ({ target }) => target },
  ...FILE_COLUMNS,
  { title: 'Uploaded', from: 'tablet', cell: ({ created_at }) => <Ago time={created_at} /> },
  {
    title: 'Actions',
    kind: 'actions',
    cell: (release) => (
      <Menu
        label={`Actions for ${release.version} ${release.target}`}
        items={[
          { label: 'Roll out', icon: Rocket, needs: 'settings:write', onSelect: () => rollOut(release) },
          { label: 'Delete', icon: Trash2, needs: 'settings:write', danger: true, onSelect: () => remove(release) },
        ]}
      />
    ),
  },
];

const INSTALLABLE_COLUMNS: Column<InstallableBuild>[] = [
  { title: 'Platform', cell: ({ target }) => <b>{target}</b> },
  { title: 'Source', cell: ({ version }) => (version ? `Uploaded build ${version}` : 'File on the hub') },
  ...FILE_COLUMNS,
];

export function Updates(): ReactElement {
  const rollouts = useItems('/v1/rollouts', { refetchInterval: PROGRESS_EVERY_MS });
  const releases = useItems('/v1/releases');
  const installable = useApi('/v1/agent-builds');
  return (
    <Page
      title="Agent updates"
      description="An agent installs a build only if it is newer and is signed with the update key in the agent’s config."
      actions={
        <Button variant="primary" icon={Upload} needs="settings:write" onClick={uploadBuild}>
          Upload build
        </Button>
      }
    >
      {installable.data?.update_key === null && (
        <Banner>
          The install commands include no update key, so new agents will not update themselves. Pass{' '}
          <code>--update-key</code> to the installer or to the hub.
        </Banner>
      )}
      <Card title="Rollouts">
        <Loaded query={rollouts}>
          {(items) => (
            <Table
              label="Rollouts"
              rows={items}
              columns={ROLLOUT_COLUMNS}
              rowKey={({ id }) => id}
              empty={<Empty title="No rollouts">Start one from an uploaded build’s menu.</Empty>}
            />
          )}
        </Loaded>
      </Card>
      <Card title="Uploaded builds">
        <Loaded query={releases}>
          {(items) => (
            <Table
              label="Uploaded builds"
              rows={items}
              columns={RELEASE_COLUMNS}
              rowKey={({ id }) => id}
              empty={<Empty title="No uploads">Sign a build with minisign, and upload both files.</Empty>}
            />
          )}
        </Loaded>
      </Card>
      <Card title="Builds for new hosts" description="The builds that the install scripts download.">
        <Loaded query={installable}>
          {({ builds }) => (
            <Table
              label="Builds for new hosts"
              rows={builds}
              columns={INSTALLABLE_COLUMNS}
              empty={
                <Empty title="This hub has no agent builds">
                  Put <code>fleetward-agent</code> next to the hub’s binary, or in its <code>--agent-dir</code>.
                </Empty>
              }
            />
          )}
        </Loaded>
      </Card>
    </Page>
  );
}
