/** One command, with its live output. */
import { useQuery, type UseQueryResult } from '@tanstack/react-query';
import type { ReactElement } from 'react';
import { api } from '../api/client';
import { queryClient } from '../api/queries';
import type { CommandDetail } from '../api/types';
import { Ago } from '../components/Ago';
import { Button } from '../components/Button';
import { closeDialog, Dialog, openDialog } from '../components/Dialog';
import { act } from '../components/Form';
import { JsonBlock } from '../components/JsonBlock';
import { Output } from '../components/Output';
import { Facts } from '../components/Page';
import { Loaded, Banner } from '../components/states';
import { withoutTerminalCodes } from '../text/terminal';
import { CommandStatusIndicator, commandName } from './status';

/** Each read asks only for the output that is new. */
function useCommand(id: string): UseQueryResult<CommandDetail> {
  const queryKey = ['command', id];
  return useQuery<CommandDetail>({
    queryKey,
    gcTime: 0,
    refetchInterval: ({ state }) => (state.data?.completed_at ? false : 500),
    queryFn: async ({ signal }) => {
      const before = queryClient.getQueryData<CommandDetail>(queryKey);
      const query = { after: before?.output_position };
      const now = await api.get('/v1/commands/{id}', { path: { id }, query, signal });
      return { ...now, output: (before?.output ?? '') + now.output };
    },
  });
}

function Progress({ command }: { command: CommandDetail }): ReactElement {
  const { id, status, message, output, completed_at } = command;
  return (
    <>
      <div role="status">
        <Facts
          facts={[
            ['Status', <CommandStatusIndicator key="status" command={command} />],
            ['Requested by', command.requested_by],
            ['Requested', <Ago key="requested" time={command.created_at} />],
          ]}
        />
      </div>
      {message && <Banner tone={status === 'SUCCEEDED' ? 'good' : 'bad'}>{message}</Banner>}
      {output && <Output label="Output" text={withoutTerminalCodes(output)} />}
      {command.kind === 'ACTION_EXECUTE' && <JsonBlock label="Input" value={command.payload} />}
      <JsonBlock label="Result" value={command.result} />
      <div className="form-actions">
        {!completed_at && (
          <>
            <small className="grow">
              {status === 'PENDING'
                ? 'The agent has not fetched it yet.'
                : 'If you stop waiting, the command keeps running on the host.'}
            </small>
            <Button onClick={() => act(api.post('/v1/commands/{id}/cancel', { path: { id } }))}>
              {status === 'PENDING' ? 'Cancel command' : 'Stop waiting'}
            </Button>
          </>
        )}
        <Button variant="primary" onClick={closeDialog}>
          Done
        </Button>
      </div>
    </>
  );
}

function CommandDialog({ id }: { id: string }): ReactElement {
  const query = useCommand(id);
  return (
    <Dialog title={query.data ? `${commandName(query.data)} on ${query.data.host_name}` : 'Command'} wide>
      <Loaded query={query}>{(command) => <Progress command={command} />}</Loaded>
    </Dialog>
  );
}

export function showCommand(id: string): void {
  openDialog(<CommandDialog id={id} />);
}
