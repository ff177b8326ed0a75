//! `fleetward user`. A password comes from a prompt, a pipe or a file, and never from a flag.

use std::io::{IsTerminal, Read};
use std::path::PathBuf;

use anyhow::{Context, Result, ensure};
use clap::{Args, Subcommand};
use fleetward_access::{Labels, Role, Selector};
use fleetward_hub::{Caller, Hub, NewUser, UserEdit};
use fleetward_store::User;
use fleetward_wire::Token;
use serde_json::{Value, json};

use super::output::{Output, time_or_never};
use super::parse_labels;

#[derive(Subcommand)]
pub enum Command {
    /// List users
    List,
    /// Add a user
    #[command(alias = "add")]
    Create {
        username: String,
        /// viewer, operator or owner
        #[arg(long, default_value = "viewer")]
        role: Role,
        /// Labels of the hosts that the user can see, such as env=prod
        #[arg(long, value_parser = parse_labels)]
        selector: Option<Labels>,
        #[command(flatten)]
        password: PasswordSource,
    },
    /// Change a user's role or selector
    Edit {
        username: String,
        /// viewer, operator or owner
        #[arg(long)]
        role: Option<Role>,
        /// Labels of the hosts that the user can see, such as env=prod; "" for every host
        #[arg(long, value_parser = parse_labels)]
        selector: Option<Labels>,
    },
    /// Disable a user. Tokens that depend on the user stop working
    Disable {
        username: String,
        /// Also revoke the hosts whose token they issued
        #[arg(long)]
        with_hosts: bool,
        /// Also revoke the API, popout and registration tokens that they issued
        #[arg(long)]
        with_tokens: bool,
    },
    /// Enable a disabled user
    Enable { username: String },
    /// Turn off a user's two-factor authentication (2FA), remove their passkeys, and revoke their sessions
    ResetSecondFactor { username: String },
    /// Set a user's password, and revoke their sessions
    ResetPassword {
        username: String,
        #[command(flatten)]
        password: PasswordSource,
    },
    /// Let a locked-out user back in: set a password, remove 2FA and passkeys, enable them, and allow password login
    Recover {
        username: String,
        #[command(flatten)]
        password: PasswordSource,
    },
}

#[derive(Args)]
pub struct PasswordSource {
    /// Read the password from this file [default: ask, or read standard input]
    #[arg(long, value_name = "FILE")]
    password_file: Option<PathBuf>,
}

impl PasswordSource {
    fn read(&self) -> Result<Token> {
        let text = match &self.password_file {
            Some(path) => fleetward_config::read_text(path)?,
            None if std::io::stdin().is_terminal() => {
                let password = rpassword::prompt_password("New password: ")?;
                ensure!(password == rpassword::prompt_password("Again: ")?, "the passwords differ");
                password
            }
            None => {
                let mut bytes = Vec::new();
                std::io::stdin().read_to_end(&mut bytes)?;
                fleetward_config::decode(&bytes).context("standard input")?
            }
        };
        let password = text.trim_matches(['\r', '\n']);
        ensure!(!password.contains(['\r', '\n']), "the password must be one line");
        Ok(Token::from(password.to_owned()))
    }
}

fn record(user: &User) -> Value {
    json!({
        "id": user.id,
        "username": user.username,
        "role": user.role,
        "selector": user.selector,
        "disabled": user.disabled,
        "last_login_at": user.last_login_at,
    })
}

fn done(verb: &str, user: &User) -> Output {
    Output::new(format!("{verb} {}.", user.username), record(user))
}

fn list(hub: &Hub, caller: &Caller) -> Output {
    let users = hub.users(caller);
    let rows = users.iter().map(|user| {
        let role = format!("{}{}", user.role, if user.disabled { " (disabled)" } else { "" });
        [user.username.clone(), role, time_or_never(user.last_login_at), user.selector.0.to_string()]
    });
    let records: Vec<_> = users.iter().map(|user| record(user)).collect();
    Output::table(["USERNAME", "ROLE", "LAST LOGIN", "SELECTOR"], rows.collect(), records)
}

pub async fn run(hub: &Hub, caller: &Caller, command: Command) -> Result<Output> {
    // A username is unique across accounts, so it needs no --account.
    let find = |username: &str| -> Result<_> {
        let user = hub.user_named(username).ok().with_context(|| format!("there is no user {username:?}"))?;
        Ok((Caller::command_line(user.account_id), user.id))
    };
    let edit = async |verb: &str, username: &str, edit: UserEdit| -> Result<Output> {
        let (caller, id) = find(username)?;
        Ok(done(verb, &hub.edit_user(&caller, id, edit).await?))
    };
    match command {
        Command::List => Ok(list(hub, caller)),
        Command::Create { username, role, selector, password } => {
            ensure!(
                hub.has_users() || (role == Role::Owner && selector.is_none()),
                "the first user needs --role owner"
            );
            let selector = Selector(selector.unwrap_or_default());
            let new = NewUser { username, password: password.read()?, display_name: None, role, selector };
            Ok(done("Added", &hub.create_user(caller, new).await?))
        }
        Command::Edit { username, role, selector } => {
            edit("Updated", &username, UserEdit { role, selector: selector.map(Selector), ..UserEdit::default() }).await
        }
        Command::Disable { username, with_hosts, with_tokens } => {
            let disabling = UserEdit { disabled: Some(true), revoke_hosts: with_hosts, ..UserEdit::default() };
            let output = edit("Disabled", &username, disabling).await?;
            let (caller, id) = find(&username)?;
            if with_tokens {
                hub.revoke_tokens_issued_by_user(&caller, id).await?;
            }
            Ok(match hub.tokens_issued_by_user(&caller, id).len() {
                0 => output,
                left => output.with_advice(&format!(
                    "Tokens that they issued and that still work: {left}. Add --with-tokens to revoke them."
                )),
            })
        }
        Command::Enable { username } => {
            edit("Enabled", &username, UserEdit { disabled: Some(false), ..UserEdit::default() }).await
        }
        Command::ResetSecondFactor { username } => {
            let (caller, id) = find(&username)?;
            hub.reset_second_factor(&caller, id).await?;
            Ok(done("Turned off 2FA for", &*hub.user(&caller, id)?))
        }
        Command::Recover { username, password } => {
            let (caller, id) = find(&username)?;
            // First, so that a password that is refused changes nothing.
            hub.reset_password(&caller, id, &password.read()?).await?;
            hub.reset_second_factor(&caller, id).await?;
            let output =
                edit("Recovered", &username, UserEdit { disabled: Some(false), ..UserEdit::default() }).await?;
            let output = output.with_advice("They log in with the new password, and have no 2FA or passkey.");
            if !hub.account(&caller).settings.forbid_password_login {
                return Ok(output);
            }
            hub.allow_password_login(&caller, true).await?;
            Ok(output.with_advice("Password login is on again, for the whole account."))
        }
        Command::ResetPassword { username, password } => {
            let (caller, id) = find(&username)?;
            Ok(done("Set the password of", &hub.reset_password(&caller, id, &password.read()?).await?))
        }
    }
}
