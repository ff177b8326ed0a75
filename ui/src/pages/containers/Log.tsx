/** A container's log. Each viewing is audited, so it starts only on a click and never reconnects by itself. */
import { Play, Square } from 'lucide-react';
import { useEffect, useState, type ReactElement } from 'react';
import { postForStream } from '../../api/client';
import { messageOf } from '../../api/errors';
import { jsonLines } from '../../api/jsonLines';
import type { ContainerRow } from '../../api/types';
import { Button } from '../../components/Button';
import { Output } from '../../components/Output';
import { Card } from '../../components/Page';
import { whole } from '../../text/format';
import { appendToLog, MAX_LOG_LINES } from '../../text/terminal';

interface LogEvent {
  text?: string;
  /** Why the log ended. */
  end?: string;
}

/** Resolves to why it ended. */
async function readLog(container: ContainerRow, signal: AbortSignal, onText: (text: string) => void): Promise<string> {
  const path = { id: container.host_id, container: container.id || container.name };
  const stream = await postForStream('/v1/hosts/{id}/containers/{container}/log', { path, body: {}, signal });
  for await (const { text, end } of jsonLines<LogEvent>(stream)) {
    if (text) onText(text);
    if (end !== undefined) return end;
  }
  return 'the connection closed';
}

export function ContainerLog({ container }: { container: ContainerRow }): ReactElement {
  const [text, setText] = useState('');
  const [request, setRequest] = useState<AbortController>();
  const [ending, setEnding] = useState('');
  useEffect(() => () => request?.abort(), [request]);

  async function follow(): Promise<void> {
    const started = new AbortController();
    setRequest(started);
    setText('');
    const append = (lines: string): void => setText((log) => appendToLog(log, lines));
    const reason = await readLog(container, started.signal, append).catch(messageOf);
    if (started.signal.aborted) return;
    setEnding(reason ? `The log ended: ${reason}` : 'The log ended.');
    setRequest(undefined);
  }

  function stop(): void {
    setEnding('Stopped.');
    setRequest(undefined);
  }

  if (!container.log_allowed && !request && !text) {
    return (
      <Card title="Log">
        <p className="card-body muted">
          This host does not allow viewing this log. To allow it, add the container’s name to{' '}
          <code>container_logs</code> in the <code>agent.yaml</code> of Fleetward’s agent, and restart the agent.
        </p>
      </Card>
    );
  }
  const toggle = (
    <Button small needs="docker:logs" icon={request ? Square : Play} onClick={request ? stop : () => void follow()}>
      {request ? 'Stop' : 'Follow log'}
    </Button>
  );
  const progress = text ? `Following. The last ${whole(MAX_LOG_LINES)} lines are kept.` : 'Waiting for lines…';
  return (
    <Card title="Log" actions={toggle}>
      <div className="card-body stack log">
        {text && <Output label={`Log of ${container.name}`} text={text} />}
        <p className="muted" role="status">
          {request ? progress : ending || 'The hub does not store the log. Each viewing is recorded in the audit log.'}
        </p>
      </div>
    </Card>
  );
}
