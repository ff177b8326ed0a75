//! What can go wrong in the store. No message holds a stored value.

#[derive(Debug, thiserror::Error)]
pub enum StoreError {
    #[error(transparent)]
    Database(#[from] sqlx::Error),
    #[error("the database holds a damaged {0}")]
    Damaged(&'static str),
    #[error("the database was written by a newer Fleetward (it has the migration {0:?}); upgrade this one")]
    Newer(String),
}
