//! What a command prints while it runs. An action's output is stored, and a container's log is only passed on.

use fleetward_access::CommandId;
use fleetward_store::{Command, CommandKind, CommandStatus};

use super::{Channel, Commands, already_ended};
use crate::caller::Caller;
use crate::redact::redacted;
use crate::text::shorten;
use crate::{Error, Result};

const MAX_OUTPUT_BYTES: usize = 4 * 1024 * 1024;
const MAX_PIECE_BYTES: usize = 64 * 1024;
/// The position after the output in a result. It is the largest number that JavaScript holds exactly.
const END_OF_OUTPUT: i64 = (1 << 53) - 1;

pub struct CommandOutput {
    pub text: String,
    /// Pass it back to get only what has come since.
    pub position: i64,
}

fn redacted_lines(lines: &str) -> String {
    lines.split_inclusive('\n').map(redacted).collect()
}

impl Commands {
    /// For a host token. It fails once nobody wants more.
    pub async fn send_output(&self, caller: &Caller, id: CommandId, lines: &str) -> Result<()> {
        let host = self.hosts.note_host_request(caller)?;
        if lines.len() > MAX_PIECE_BYTES {
            return Err(Error::too_large(format!("text must be at most {} KiB", MAX_PIECE_BYTES / 1024)));
        }
        let running = self.open_commands(host.id, Channel::Poll, CommandStatus::Running);
        let command = running.into_iter().find(|command| command.id == id).ok_or_else(already_ended)?;
        match command.kind {
            CommandKind::ContainerLogs => self.pass_on_log(&command, redacted_lines(lines)).await,
            _ if lines.is_empty() => Ok(()),
            _ => self.append_output(id, lines).await,
        }
    }

    /// Takes whole lines, so that no secret is split between two calls.
    pub(crate) async fn append_output(&self, id: CommandId, lines: &str) -> Result<()> {
        let mut db = self.core.store().begin().await?;
        let room = MAX_OUTPUT_BYTES.saturating_sub(db.output_bytes(id).await? as usize);
        if room == 0 {
            return Ok(());
        }
        let mut text = redacted_lines(lines);
        if text.len() >= room {
            shorten(&mut text, room);
            text += "\n[The output is too long. The rest is dropped.]\n";
        }
        db.append_output(id, text).await?;
        Ok(db.commit().await?)
    }

    /// For a command that the caller has been shown.
    pub async fn command_output(&self, command: &Command, after: i64) -> Result<CommandOutput> {
        let mut db = self.core.store().read().await?;
        let Some(whole) = command.outcome.as_ref().and_then(|outcome| outcome.data["output"].as_str()) else {
            let pieces = db.output_after(command.id, after).await?;
            let position = pieces.last().map_or(after, |(position, _)| *position);
            return Ok(CommandOutput { text: pieces.into_iter().map(|(_, text)| text).collect(), position });
        };
        // The result repeats the lines that were streamed before it.
        let pieces = if after == 0 { Vec::new() } else { db.output_after(command.id, 0).await? };
        let shown = pieces.iter().filter(|(position, _)| *position <= after);
        let shown_lines = match after {
            0 => 0,
            _ if after == END_OF_OUTPUT || pieces.is_empty() => usize::MAX,
            _ => shown.map(|(_, text)| text.matches('\n').count()).sum(),
        };
        Ok(CommandOutput { text: whole.split_inclusive('\n').skip(shown_lines).collect(), position: END_OF_OUTPUT })
    }
}
