//! Sends a refused request again in parts, since Prometheus drops a whole request for one bad sample.

use fleetward_series::{Frame, Known, Point, WriteRequest};

use super::HistoryCluster;
use super::client::Rejection;
use crate::Result;

/// For one batch. It bounds the search within hosts, so that a lasting denial cannot hold history up.
const SEARCH_REQUESTS: u32 = 256;

pub(super) struct Splitter<'a> {
    cluster: &'a HistoryCluster,
    requests_left: u32,
    pub refused: u64,
    pub last_reason: String,
}

fn request_of(host_id: i64, points: &[Point<'_>]) -> WriteRequest {
    let mut request = WriteRequest::default();
    request.add_points(host_id, points.to_vec());
    request
}

/// Near the middle, and between two times if there are several.
fn middle(points: &[Point<'_>]) -> Option<usize> {
    let middle_ms = points[points.len() / 2].at_ms;
    let edges = [points.partition_point(|it| it.at_ms < middle_ms), points.partition_point(|it| it.at_ms <= middle_ms)];
    edges.into_iter().find(|edge| (1..points.len()).contains(edge))
}

impl<'a> Splitter<'a> {
    pub fn new(cluster: &'a HistoryCluster) -> Self {
        Self { cluster, requests_left: SEARCH_REQUESTS, refused: 0, last_reason: String::new() }
    }

    /// `request` holds all of `hosts`.
    pub fn send(&mut self, hosts: &[(i64, Frame)], request: &WriteRequest) -> Result<()> {
        let Some(rejection) = self.cluster.write(request)? else { return Ok(()) };
        if let [(host_id, frame)] = hosts {
            let mut points = frame.points(&Known::default());
            points.sort_by_key(|point| point.at_ms);
            return self.search(*host_id, &points, rejection);
        }
        if rejection.keeps_the_rest && !self.may_search() {
            self.give_up(hosts.iter().map(|(_, frame)| frame.points(&Known::default()).len()).sum(), rejection);
            return Ok(());
        }
        for half in hosts.chunks(hosts.len().div_ceil(2)) {
            let mut request = WriteRequest::default();
            half.iter().for_each(|(host_id, frame)| request.add(*host_id, frame));
            self.send(half, &request)?;
        }
        Ok(())
    }

    fn may_search(&mut self) -> bool {
        self.requests_left = self.requests_left.saturating_sub(2);
        self.requests_left > 0
    }

    fn give_up(&mut self, samples: usize, rejection: Rejection) {
        self.refused += samples as u64;
        self.last_reason = rejection.reason;
    }

    fn send_points(&mut self, host_id: i64, points: &[Point<'_>]) -> Result<()> {
        match self.cluster.write(&request_of(host_id, points))? {
            Some(rejection) => self.search(host_id, points, rejection),
            None => Ok(()),
        }
    }

    /// The points are one host's, oldest first, and have been refused together.
    fn search(&mut self, host_id: i64, points: &[Point<'_>], rejection: Rejection) -> Result<()> {
        let edge = middle(points);
        if let Some(edge) = edge.filter(|_| rejection.is_about_age) {
            let (older, newer) = points.split_at(edge);
            return match self.cluster.write(&request_of(host_id, newer))? {
                None => self.send_points(host_id, older),
                Some(again) if again.is_about_age => {
                    self.give_up(older.len(), rejection);
                    self.search(host_id, newer, again)
                }
                Some(other) => self.search(host_id, newer, other).and_then(|()| self.send_points(host_id, older)),
            };
        }
        if rejection.is_about_age || points.len() == 1 || !self.may_search() {
            self.give_up(points.len(), rejection);
            return Ok(());
        }
        let (first, second) = points.split_at(edge.unwrap_or(points.len() / 2));
        self.send_points(host_id, first)?;
        self.send_points(host_id, second)
    }
}
