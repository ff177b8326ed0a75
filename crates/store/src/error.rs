//! What can go wrong in the store. No message holds a stored value.

#[derive(Debug, thiserror::Error)]
pub enum StoreError {
    #[error(transparent)]
    Database(#[from] sqlx::Error),
    #[error("the database holds a damaged {0}")]
    Damaged(&'static str),
    #[error("the data was written by a newer Fleetward (it has the migration {0:?}); upgrade this one")]
    Newer(String),
    #[error("the database already holds a hub; restore into an empty one")]
    NotEmpty,
    #[error("the backup has a table or column that this version does not have, in {0:?}")]
    UnknownTable(String),
    #[error(transparent)]
    Output(#[from] std::io::Error),
    #[error("{1}")]
    Unusable(DatabaseFailure, String),
}

/// The kinds of failure that an operator can do something about.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum DatabaseFailure {
    Full,
    Damaged,
    Deleted,
    ReadOnly,
    Standby,
    Unreachable,
    Denied,
    OldPooler,
}

impl DatabaseFailure {
    /// The cause, and how to fix it.
    pub fn advice(self) -> &'static str {
        match self {
            Self::Full => "the database's disk is full; free some space, and the hub recovers by itself",
            Self::Damaged => "the database is damaged; run `fleetward check`, and `fleetward restore` a backup",
            Self::Deleted => {
                "the database's file was deleted or replaced under the running hub; put it back, or stop the hub and `fleetward restore` a backup"
            }
            Self::ReadOnly => "the database's files cannot be written; check the disk, and the data directory's owner",
            Self::Standby => "the database is a read-only standby; promote it, or list the primary in database_url",
            Self::Unreachable => "the database is unreachable; check its server, and the network to it",
            Self::Denied => "the database role lacks a privilege; docs/deployment.md lists the grants",
            Self::OldPooler => {
                "the pooler drops prepared statements; use PgBouncer 1.21 or later, with max_prepared_statements above 0"
            }
        }
    }

    fn of_sqlite(extended_code: u32) -> Option<Self> {
        match extended_code & 0xff {
            13 => Some(Self::Full),
            11 | 26 => Some(Self::Damaged),
            8 | 10 | 14 => Some(Self::ReadOnly),
            _ => None,
        }
    }

    fn of_postgres(state: &str) -> Option<Self> {
        match state {
            "53100" => Some(Self::Full),
            "XX001" | "XX002" => Some(Self::Damaged),
            "25006" => Some(Self::Standby),
            "57P01" | "57P02" | "57P03" => Some(Self::Unreachable),
            "42501" => Some(Self::Denied),
            "42P05" | "26000" => Some(Self::OldPooler),
            _ => None,
        }
    }
}

impl StoreError {
    pub fn failure(&self) -> Option<DatabaseFailure> {
        match self {
            Self::Unusable(failure, _) => Some(*failure),
            Self::Damaged(_) => Some(DatabaseFailure::Damaged),
            Self::Database(sqlx::Error::Database(error)) => {
                let code = error.code()?;
                match error.try_downcast_ref::<sqlx::sqlite::SqliteError>() {
                    Some(_) => DatabaseFailure::of_sqlite(code.parse().ok()?),
                    None => DatabaseFailure::of_postgres(&code),
                }
            }
            // A certificate that is refused comes as invalid data.
            Self::Database(sqlx::Error::Io(error)) if error.kind() != std::io::ErrorKind::InvalidData => {
                Some(DatabaseFailure::Unreachable)
            }
            _ => None,
        }
    }
}
