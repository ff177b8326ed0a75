/** One command, with its live output. */
import { useQuery, type UseQueryResult } from '@tanstack/react-query';
import { useLayoutEffect, useRef, type ReactElement } from 'react';
import { api } from '../api/client';
import { queryClient } from '../api/queries';
import type { CommandDetail } from '../api/types';
import { Ago } from '../components/Ago';
import { Button } from '../components/Button';
import { closeDialog, Dialog, openDialog } from '../components/Dialog';
import { act } from '../components/Form';
import { JsonBlock } from '../components/JsonBlock';
import { Facts } from '../components/Page';
import { Loaded, Banner } from '../components/states';
import { CommandStatusIndicator, commandName } from './status';

/** Colours and cursor moves, which programs print for a terminal. */
const TERMINAL_CODES = new RegExp(`${String.fromCharCode(27)}\\[[0-9;?]*[A-Za-z]`, 'g');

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

/** Scrolls with new output until the user scrolls up. */
function Output({ text }: { text: string }): ReactElement {
  const box = useRef<HTMLPreElement>(null);
  const following = useRef(true);
  useLayoutEffect(() => {
    if (following.current) box.current?.scrollTo(0, box.current.scrollHeight);
  }, [text]);
  return (
    <pre
      ref={box}
      className="output"
      role="log"
      aria-label="Output"
      tabIndex={0}
      onScroll={({ currentTarget: it }) => (following.current = it.scrollHeight - it.scrollTop - it.clientHeight < 24)}
    >
      <code>{text.replace(TERMINAL_CODES, '')}</code>
    </pre>
  );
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
      {output && <Output text={output} />}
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
