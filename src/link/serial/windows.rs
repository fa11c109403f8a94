//! A COM port, with a thread that reads it and one that writes it.
//!
//! The async crates take a COM port for a named pipe. tokio-serial then ends each read on a timer, so that a DC3 waits
//! for the system's next tick, and neither can take back a write that CTS is holding up.

use super::{Hindrance, com_name, refusal};
use crate::shop::input::Problem;
use crate::shop::machine::{LinkSettings, SerialParity};
use serial2::os::windows::CommTimeouts;
use serial2::{CharSize, SerialPort, Settings, StopBits};
use std::io;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, mpsc};
use std::thread::{self, JoinHandle};
use tokio::sync::mpsc::{UnboundedReceiver, UnboundedSender, unbounded_channel};
use tokio::sync::oneshot;

/// The flag in Windows' device control block (DCB) that makes output wait for CTS. Three more DCB flags follow.
const OBEY_CTS: u32 = 1 << 2;
const RAISE_DTR: u32 = 1 << 4;
const RAISE_RTS: u32 = 1 << 12;
const ABORT_ON_ERROR: u32 = 1 << 14;
/// How long the reader and the writer wait for the port before they check whether to stop, in milliseconds.
const READ_WAIT: u32 = 100;
const WRITE_WAIT: u32 = 500;

/// Bytes for the writer thread, and the channel on which it reports their write.
type Write = (Vec<u8>, oneshot::Sender<io::Result<()>>);

/// The port and the flags that the reader and writer threads share.
struct Shared {
    port: SerialPort,
    is_closing: AtomicBool,
    /// Tells the writer thread to give up a write that CTS is holding back.
    is_discarding: AtomicBool,
}

/// An open COM port.
pub struct Serial {
    shared: Arc<Shared>,
    heard: UnboundedReceiver<io::Result<u8>>,
    writes: Option<mpsc::Sender<Write>>,
    /// Receives the result of the write that is under way, if there is one.
    written: Option<oneshot::Receiver<io::Result<()>>>,
    threads: Vec<JoinHandle<()>>,
}

fn configured(mut own: Settings, link: &LinkSettings) -> io::Result<Settings> {
    own.set_raw();
    own.set_baud_rate(link.baud)?;
    own.set_char_size(if link.format.data_bits == 7 { CharSize::Bits7 } else { CharSize::Bits8 });
    own.set_stop_bits(if link.format.stop_bits == 2 { StopBits::Two } else { StopBits::One });
    own.set_parity(match link.format.parity {
        SerialParity::None => serial2::Parity::None,
        SerialParity::Even => serial2::Parity::Even,
        SerialParity::Odd => serial2::Parity::Odd,
    });
    // serial2's own RTS/CTS raises RTS only while it sends, and then a control could never print back.
    let flags = &mut own.as_raw_dbc_mut()._bitfield;
    *flags = *flags & !(ABORT_ON_ERROR | RAISE_RTS)
        | RAISE_DTR
        | if link.holds_rts_low { 0 } else { RAISE_RTS }
        | if link.flow.uses_cts() { OBEY_CTS } else { 0 };
    Ok(own)
}

fn opened(path: &str, link: &LinkSettings) -> io::Result<SerialPort> {
    let port = SerialPort::open(com_name(path), |own| configured(own, link))?;
    port.set_windows_timeouts(&CommTimeouts {
        read_interval_timeout: 0,
        read_total_timeout_multiplier: 0,
        read_total_timeout_constant: READ_WAIT,
        write_total_timeout_multiplier: link.byte_time().as_millis() as u32 + 1,
        write_total_timeout_constant: WRITE_WAIT,
    })?;
    Ok(port)
}

impl Shared {
    /// Reads one byte at a time, because such a read returns as soon as the byte comes, without waiting for a timer.
    fn keep_reading(&self, heard: &UnboundedSender<io::Result<u8>>) {
        let mut byte = [0];
        while !self.is_closing.load(Ordering::Relaxed) {
            match self.port.read(&mut byte) {
                Ok(1) => drop(heard.send(Ok(byte[0]))),
                Err(error) if error.kind() == io::ErrorKind::TimedOut => {}
                Ok(_) => return,
                Err(error) => return drop(heard.send(Err(error))),
            }
        }
    }

    fn write(&self, mut bytes: &[u8]) -> io::Result<()> {
        loop {
            match self.port.write(bytes) {
                Ok(count) => bytes = bytes.get(count..).unwrap_or_default(),
                Err(error) if error.kind() == io::ErrorKind::TimedOut => {}
                Err(error) => return Err(error),
            }
            if bytes.is_empty() || self.is_discarding.load(Ordering::Relaxed) {
                return Ok(());
            }
        }
    }
}

fn closed() -> io::Error {
    io::Error::other("the port has closed")
}

impl Serial {
    pub fn open(path: &str, settings: &LinkSettings) -> Result<Serial, Problem> {
        let port = opened(path, settings).map_err(|error| {
            let is_busy = error.kind() == io::ErrorKind::PermissionDenied;
            refusal(path, error, if is_busy { Hindrance::Busy } else { Hindrance::Other })
        })?;
        let shared = Arc::new(Shared { port, is_closing: false.into(), is_discarding: false.into() });
        let (hearing, heard) = unbounded_channel();
        let (writes, to_write) = mpsc::channel::<Write>();
        let [reader, writer] = [shared.clone(), shared.clone()];
        let threads = vec![
            thread::spawn(move || reader.keep_reading(&hearing)),
            thread::spawn(move || {
                for (bytes, done) in to_write {
                    drop(done.send(writer.write(&bytes)));
                }
            }),
        ];
        Ok(Serial { shared, heard, writes: Some(writes), written: None, threads })
    }

    pub fn pty() -> io::Result<(Serial, Serial, String)> {
        Err(io::Error::new(io::ErrorKind::Unsupported, "this system has no ptys"))
    }

    pub async fn read(&mut self) -> io::Result<Vec<u8>> {
        let mut bytes = vec![self.heard.recv().await.ok_or_else(closed)??];
        // An error ends the reader thread, so the next read meets it as a closed port.
        while let Ok(Ok(byte)) = self.heard.try_recv() {
            bytes.push(byte);
        }
        Ok(bytes)
    }

    async fn finish_writing(&mut self) -> io::Result<()> {
        let Some(written) = &mut self.written else { return Ok(()) };
        let result = written.await.map_err(|_| closed());
        self.written = None;
        result?
    }

    pub async fn write(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.finish_writing().await?;
        let (done, written) = oneshot::channel();
        self.writes.as_ref().and_then(|writes| writes.send((bytes.into(), done)).ok()).ok_or_else(closed)?;
        self.written = Some(written);
        Ok(())
    }

    pub fn is_plugged_in(&self) -> bool {
        !self.heard.is_closed() && self.shared.port.get_configuration().is_ok()
    }

    pub fn set_baud(&mut self, baud: u32) -> io::Result<()> {
        let port = &self.shared.port;
        let mut own = port.get_configuration()?;
        own.set_baud_rate(baud)?;
        port.set_configuration(&own)?;
        port.discard_input_buffer()?;
        while self.heard.try_recv().is_ok() {}
        Ok(())
    }

    pub fn cts(&mut self) -> Option<bool> {
        self.shared.port.read_cts().ok()
    }

    pub async fn discard_output(&mut self) -> io::Result<()> {
        self.shared.is_discarding.store(true, Ordering::Relaxed);
        let finished = self.finish_writing().await;
        self.shared.is_discarding.store(false, Ordering::Relaxed);
        finished.and(self.shared.port.discard_output_buffer())
    }
}

/// Waits for both threads, so that the port is free for the next task at once.
impl Drop for Serial {
    fn drop(&mut self) {
        self.shared.is_closing.store(true, Ordering::Relaxed);
        self.shared.is_discarding.store(true, Ordering::Relaxed);
        self.writes = None;
        for thread in self.threads.drain(..) {
            drop(thread.join());
        }
    }
}
