//! What one report adds to history.

/// The readings that every host has a place for. `reading as usize` indexes [`Readings`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Reading {
    CpuPct,
    RamPct,
    SwapPct,
    DiskPct,
    Load1,
    Load5,
    Load15,
    NetRxBps,
    NetTxBps,
    DiskRBps,
    DiskWBps,
    TempC,
}

impl Reading {
    pub const ALL: [Self; 12] = [
        Self::CpuPct,
        Self::RamPct,
        Self::SwapPct,
        Self::DiskPct,
        Self::Load1,
        Self::Load5,
        Self::Load15,
        Self::NetRxBps,
        Self::NetTxBps,
        Self::DiskRBps,
        Self::DiskWBps,
        Self::TempC,
    ];

    /// The field's name in a report.
    pub const fn name(self) -> &'static str {
        match self {
            Self::CpuPct => "cpu_pct",
            Self::RamPct => "ram_pct",
            Self::SwapPct => "swap_pct",
            Self::DiskPct => "disk_pct",
            Self::Load1 => "load1",
            Self::Load5 => "load5",
            Self::Load15 => "load15",
            Self::NetRxBps => "net_rx_bps",
            Self::NetTxBps => "net_tx_bps",
            Self::DiskRBps => "disk_r_bps",
            Self::DiskWBps => "disk_w_bps",
            Self::TempC => "temp_c",
        }
    }
}

/// In the order of [`Reading::ALL`]. `None` is a gap.
pub type Readings = [Option<f64>; 12];

/// One report of one host. Two samples with the same `source` and `sent_ms` are the same sample.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Sample {
    /// The kind of report.
    pub source: u8,
    /// The report's time, as sent.
    pub sent_ms: i64,
    /// Where the sample is charted. It differs from `sent_ms` when the host's clock is off.
    pub at_ms: i64,
    pub readings: Readings,
    /// Readings of disks, containers and the like, named `<group>:<field>:<name>`, such as `disk:used_pct:/var`.
    pub parts: Vec<(String, f64)>,
}
