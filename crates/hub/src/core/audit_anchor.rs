//! How far the audit log reaches, kept outside the database, so that an old head which is put back shows.

use std::path::PathBuf;

use fleetward_store::AuditHead;
use parking_lot::Mutex;

use super::Core;
use super::audit_chain::Link;
use crate::{Error, Result};

/// The last link that this process knows to have been committed.
#[derive(Default)]
pub(crate) struct Anchor {
    file: Option<PathBuf>,
    latest: Mutex<Link>,
    saved_id: Mutex<i64>,
}

impl Anchor {
    pub fn in_file(file: Option<PathBuf>) -> Self {
        Self { file, ..Self::default() }
    }

    pub fn latest(&self) -> Link {
        self.latest.lock().clone()
    }

    /// Returns the id that it had reached.
    pub fn forget(&self) -> i64 {
        *self.saved_id.lock() = 0;
        std::mem::take(&mut *self.latest.lock()).id
    }

    pub fn advance(&self, link: Link) {
        let mut latest = self.latest.lock();
        if link.id > latest.id {
            *latest = link;
        }
    }
}

impl Core {
    /// The file names the first account, because an anchor means nothing in another database.
    pub(crate) fn load_audit_anchor(&self) {
        let anchor = self.audit_chain.anchor();
        let text = anchor.file.as_ref().and_then(|file| std::fs::read_to_string(file).ok()).unwrap_or_default();
        if let [account, id, value] = text.split_whitespace().collect::<Vec<_>>()[..]
            && account == self.first_account_id().to_string()
            && let Ok(id) = id.parse()
        {
            anchor.advance(Link { id, value: value.to_owned() });
            *anchor.saved_id.lock() = id;
        }
    }

    /// Takes in what other processes have appended, too.
    pub(crate) async fn save_audit_anchor(&self) -> Result<()> {
        let anchor = self.audit_chain.anchor();
        let Some(file) = &anchor.file else { return Ok(()) };
        let head = self.store.read().await?.load::<AuditHead>(AuditHead::KEY).await?;
        anchor.advance(head.and_then(|head| self.audit_chain().verified_link(&head)).unwrap_or_default());
        let latest = anchor.latest();
        if latest.id > *anchor.saved_id.lock() {
            let draft = file.with_extension("new");
            let line = format!("{} {} {}\n", self.first_account_id(), latest.id, latest.value);
            // Root may run a command in the hub's folder, and must not follow a link that waits there.
            let _ = std::fs::remove_file(&draft);
            std::fs::File::create_new(&draft)
                .and_then(|mut opened| std::io::Write::write_all(&mut opened, line.as_bytes()))
                .and_then(|()| std::fs::rename(&draft, file))
                .map_err(|cause| Error::unavailable("cannot write the audit anchor").caused_by(cause))?;
            *anchor.saved_id.lock() = latest.id;
        }
        Ok(())
    }
}
