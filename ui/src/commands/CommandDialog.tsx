/** One command, with its output as it comes. */
import { useQuery, type UseQueryResult } from '@tanstack/react-query';
import { useLayoutEffect, useRef, type ReactElement } from 'react';
import { api, withParams } from '../api/client';
import { queryClient } from '../api/queries';
import type { CommandDetail } from '../api/types';
import { Ago } from '../kit/Ago';
import { Button } from '../kit/Button';
import { closeDialog, Dialog, openDialog } from '../kit/Dialog';
import { act } from '../kit/Form';
import { JsonBlock } from '../kit/JsonBlock';
import { Facts } from '../kit/Page';
import { Loaded, Notice } from '../kit/states';
import { CommandStatusMark, commandName } from './status';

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
      const path = withParams(`/v1/commands/${id}`, { after: before?.output_position });
      const now = await api.get<CommandDetail>(path, { signal });
      return { ...now, output: (before?.output ?? '') + now.output };
    },
  });
}

/** It follows the end, until the reader scrolls away from it. */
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
            ['Status', <CommandStatusMark key="status" command={command} />],
            ['Asked by', command.requested_by],
            ['Asked', <Ago key="asked" time={command.created_at} />],
          ]}
        />
      </div>
      {message && <Notice tone={status === 'SUCCEEDED' ? 'good' : 'bad'}>{message}</Notice>}
      {output && <Output text={output} />}
      {command.kind === 'ACTION_EXECUTE' && <JsonBlock label="Input" value={command.payload} />}
      <JsonBlock label="Result" value={command.result} />
      <div className="form-actions">
        {!completed_at && (
          <>
            <small className="grow">
              {status === 'PENDING' ? 'The agent has not fetched it yet.' : 'Giving up does not stop it on the host.'}
            </small>
            <Button onClick={() => act(api.post(`/v1/commands/${id}/cancel`))}>
              {status === 'PENDING' ? 'Cancel command' : 'Give up'}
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
