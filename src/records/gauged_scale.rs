//! The scale of a machine's axes, as a part that was probed and then gauged by hand has shown it.

use super::CRC;
use super::event::{LoggedScale, Timestamp};
use super::index::trim_padding;
use super::store::{RecordStore, write_atomically};
use serde::{Deserialize, Serialize};
use std::io;

const FILE_FORMAT_VERSION: u32 = 1;

/// A scale that goes with one calibration, which is identified by its timestamp.
#[derive(Serialize, Deserialize)]
pub struct GaugedScaleRecord {
    format: u32,
    calibrated: Timestamp,
    scale: LoggedScale,
}

fn file_name(calibrated: Timestamp) -> String {
    format!("{:08x}.scale", CRC.checksum(calibrated.to_rfc3339().as_bytes()))
}

impl GaugedScaleRecord {
    /// The scale that is on record for a calibration, if any. The error is a warning to show.
    pub fn read(store: &RecordStore, calibrated: Timestamp) -> Result<Option<LoggedScale>, String> {
        for path in store.all_stores().map(|store| store.folder.join(file_name(calibrated))) {
            let Ok(bytes) = std::fs::read(&path) else { continue };
            return match serde_json::from_slice::<Self>(trim_padding(&bytes)) {
                Ok(record) if record.format == FILE_FORMAT_VERSION && record.calibrated == calibrated => {
                    Ok(Some(record.scale))
                }
                _ => Err(format!("the scale in {} cannot be read, and is left out", path.display())),
            };
        }
        Ok(None)
    }

    pub fn save(store: &RecordStore, calibrated: Timestamp, scale: LoggedScale) -> io::Result<()> {
        let record = GaugedScaleRecord { format: FILE_FORMAT_VERSION, calibrated, scale };
        write_atomically(&store.folder.join(file_name(calibrated)), &serde_json::to_vec(&record)?)
    }
}
