//! Picking the parts that a report is for.

use super::part::ReportedPart;
use chrono::NaiveDate;

/// What a part must have to be in a report. A field that is None takes any part.
#[derive(Clone, Debug, Default)]
pub struct PartFilter {
    /// A job's name, its title in a report, or its file.
    pub job: Option<String>,
    pub part_number: Option<String>,
    pub customer: Option<String>,
    pub lot: Option<String>,
    pub serial: Option<String>,
    /// The first and the last day, by the clock of the PC that made the part.
    pub since: Option<NaiveDate>,
    pub until: Option<NaiveDate>,
    /// If None, the report is of the real parts, unless there are none.
    pub emulated: Option<bool>,
}

impl PartFilter {
    /// Whether the part's labels and date are the wanted ones. Its job is picked before its log is read.
    pub(super) fn takes(&self, part: &ReportedPart) -> bool {
        let labels = [
            (&self.part_number, part.drawing.part_number.as_deref()),
            (&self.customer, part.drawing.customer.as_deref()),
            (&self.lot, part.details.lot.as_deref()),
            (&self.serial, Some(part.serial.as_str())),
        ];
        let day = part.start_time.date_naive();
        labels.into_iter().all(|(wanted, label)| wanted.is_none() || wanted.as_deref() == label)
            && self.since.is_none_or(|first| day >= first)
            && self.until.is_none_or(|last| day <= last)
    }
}
