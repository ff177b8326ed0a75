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
}
