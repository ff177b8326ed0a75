//! Detects two addresses that alternate on a plain token, where the reports do not say which machine sent them.

use std::net::IpAddr;
use std::time::Duration;

use fleetward_wire::Timestamp;

use crate::live::is_same_network;

/// A longer pause between turns is a machine that moves.
const LONGEST_PAUSE: Duration = Duration::from_mins(15);
const COMEBACKS: u8 = 2;

/// IPv4 and IPv6 are watched apart, because one machine may use both.
#[derive(Default)]
pub(crate) struct AddressDetector([Option<Turn>; 2]);

#[derive(Clone, Copy)]
struct Turn {
    address: IpAddr,
    names_machine: bool,
    previous: Option<IpAddr>,
    began_at: Timestamp,
    comebacks: u8,
}

impl AddressDetector {
    /// True once each of two addresses has come back after the other.
    pub fn note(&mut self, address: IpAddr, names_machine: bool, now: Timestamp) -> bool {
        let slot = &mut self.0[usize::from(address.is_ipv6())];
        let first = Turn { address, names_machine, previous: None, began_at: now, comebacks: 0 };
        let turn = match *slot {
            None => first,
            Some(last) if is_same_network(last.address, address) => Turn { names_machine, ..last },
            Some(last) => {
                // Reports that both name their machine are compared by that, so a pool of NAT addresses is no copy.
                let is_comeback = !(last.names_machine && names_machine)
                    && last.previous.is_some_and(|previous| is_same_network(previous, address))
                    && now < last.began_at + LONGEST_PAUSE;
                let comebacks = if is_comeback { last.comebacks + 1 } else { 0 };
                Turn { previous: Some(last.address), comebacks, ..first }
            }
        };
        let shows_two = turn.comebacks >= COMEBACKS;
        *slot = Some(turn).filter(|_| !shows_two);
        shows_two
    }
}
