/** What NixFleet's own NixOS module needs, to report to this hub. */
import type { ReactElement } from 'react';
import { Copyable } from '../components/Copyable';
import { usePublicUrl } from '../session/session';

const TOKEN_FILE = '/etc/nixfleet-agent.env';

export function NixFleetSetup({ token }: { token: string }): ReactElement {
  // The file's name is in quotes: a bare path would be copied to the store, where every user can read it.
  const module = `services.nixfleet-agent = {
  enable = true;
  url = "${usePublicUrl().replace(/^http/, 'ws')}/ws";
  tokenFile = "${TOKEN_FILE}";
  repoUrl = "<your configuration's repository>";
  user = "<the user it runs as>";
};
`;
  return (
    <>
      <p className="muted">Save the token in a file that only root can read. Do not put it in the Nix configuration.</p>
      <Copyable label={TOKEN_FILE} text={`NIXFLEET_TOKEN=${token}\n`} />
      <Copyable label="configuration.nix" text={module} />
    </>
  );
}
