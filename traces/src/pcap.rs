//! Packet captures that Wireshark reads: raw IPv4, with nanosecond times.

use std::fs::File;
use std::io::{self, BufWriter};
use std::net::SocketAddrV4;
use std::path::{Path, PathBuf};
use std::time::Duration;

use etherparse::{PacketBuilder, TcpHeader};
use overlaysim_units::Time;
use pcap_file::pcap::{PcapHeader, PcapPacket, PcapTsResolution, PcapWriteError};
use pcap_file::{DataLink, Endianness};

use crate::nanos::{nearest_nanos, whole_nanos};
use crate::output::WriteError;

const TIME_TO_LIVE: u8 = 64;

/// The control bits of a TCP segment.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct TcpFlags {
    /// It opens the connection.
    pub syn: bool,
    /// It ends the sender's data.
    pub fin: bool,
    /// It aborts the connection.
    pub rst: bool,
}

/// The header above IP.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Transport {
    /// A datagram.
    Udp,
    /// A segment. Its numbers are as on the wire, where SYN and FIN each take one.
    Tcp {
        /// The sequence number.
        seq: u32,
        /// The acknowledgement number; `None` leaves the ACK bit clear.
        ack: Option<u32>,
        /// The other control bits.
        flags: TcpFlags,
    },
}

/// One packet to capture.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct CapturedPacket<'a> {
    /// When it was seen. The capture shows the run as starting at the Unix epoch.
    pub time: Time,
    /// The sender's address and port.
    pub source: SocketAddrV4,
    /// The receiver's address and port.
    pub destination: SocketAddrV4,
    /// UDP or TCP.
    pub transport: Transport,
    /// The bytes after the transport header.
    pub payload: &'a [u8],
}

impl CapturedPacket<'_> {
    fn encode(&self, tcp_options: &[u8], out: &mut Vec<u8>) -> io::Result<()> {
        let (from, to) = (self.source, self.destination);
        let ip = PacketBuilder::ipv4(from.ip().octets(), to.ip().octets(), TIME_TO_LIVE);
        let written = match self.transport {
            Transport::Udp => ip.udp(from.port(), to.port()).write(out, self.payload),
            Transport::Tcp { seq, ack, flags } => {
                let mut header = TcpHeader::new(from.port(), to.port(), seq, u16::MAX);
                header.ack = ack.is_some();
                header.acknowledgment_number = ack.unwrap_or(0);
                header.syn = flags.syn;
                header.fin = flags.fin;
                header.rst = flags.rst;
                header
                    .set_options_raw(tcp_options)
                    .map_err(io::Error::other)?;
                ip.tcp_header(header).write(out, self.payload)
            }
        };
        written.map_err(io::Error::other)
    }
}

/// Writes one capture file. The first failure is kept for [`finish`](Self::finish).
#[derive(Debug)]
pub struct PcapWriter {
    path: PathBuf,
    file: io::Result<pcap_file::pcap::PcapWriter<BufWriter<File>>>,
    encoded: Vec<u8>,
}

fn io_error(error: PcapWriteError) -> io::Error {
    match error {
        PcapWriteError::Io(cause) | PcapWriteError::FieldWriteFailed(_, cause) => cause,
        other => io::Error::other(other),
    }
}

impl PcapWriter {
    /// Starts the capture at `path`.
    pub fn create(path: &Path) -> Result<Self, WriteError> {
        let header = PcapHeader {
            snaplen: u16::MAX.into(),
            datalink: DataLink::RAW,
            ts_resolution: PcapTsResolution::NanoSecond,
            endianness: Endianness::Little,
            ..PcapHeader::default()
        };
        let start = |file| pcap_file::pcap::PcapWriter::with_header(BufWriter::new(file), header);
        let file = File::create(path).and_then(|file| start(file).map_err(io_error));
        Ok(Self {
            path: path.to_owned(),
            file: Ok(file.map_err(|cause| WriteError::new(path, cause))?),
            encoded: Vec::new(),
        })
    }

    /// Adds a packet, with its lengths and checksums filled in. A TCP header takes up to 40 bytes
    /// of options.
    pub fn packet_with_options(&mut self, packet: &CapturedPacket<'_>, tcp_options: &[u8]) {
        let Ok(file) = &mut self.file else { return };
        let bytes = &mut self.encoded;
        let time = Duration::from_nanos(nearest_nanos(whole_nanos(packet.time)));
        bytes.clear();
        let written = packet.encode(tcp_options, bytes).and_then(|()| {
            let record = PcapPacket::new(time, bytes.len() as u32, &bytes[..]);
            let record = record.map_err(io::Error::other)?;
            file.write_packet(&record).map_err(io_error)
        });
        if let Err(cause) = written {
            self.file = Err(cause);
        }
    }

    /// Waits until the capture is on disk, and reports any packet that was lost.
    pub fn finish(self) -> Result<(), WriteError> {
        let file = self.file.and_then(|f| Ok(f.into_inner().into_inner()?));
        let synced = file.and_then(|file| file.sync_data());
        synced.map_err(|cause| WriteError::new(self.path, cause))
    }
}
