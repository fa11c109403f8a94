//! The parts that have been made, newest first, and their report.

use super::note::StatusLine;
use crate::records::report::{self, FeatureResult, PartDimension, PartFilter, Report, ReportedPart};
use crate::records::store::RecordStore;
use crate::shop::input::Document;
use crate::task::Connection;
use std::path::{Path, PathBuf};

/// The state of the past-parts screen.
pub struct PastParts {
    pub report: Report,
    pub log_folder: PathBuf,
    /// Each row's cells (time, job, part, feature, limits, size and result), and the verdict that colours the row.
    pub rows: Vec<([String; 7], FeatureResult)>,
    /// The index in the report of each row's part.
    part_of_row: Vec<usize>,
    pub selected_row: usize,
    /// The wear warnings, the report's remarks, and each size's statistics across its parts.
    pub summary_lines: Vec<StatusLine>,
}

fn table_row(size: &PartDimension) -> ([String; 7], FeatureResult) {
    let (part, (lower, upper), kind) = (size.part, size.limits, size.result());
    let when = part.start_time.format("%m-%d %H:%M").to_string();
    let [limits, measured] = [part.units.format_limits(lower, upper), part.units.format_cell(size.measured)];
    let result = if kind == FeatureResult::TooNearLimit { "not proven" } else { size.verdict_name() };
    let [job, serial, name] = [&part.job, &part.serial, &size.name].map(String::clone);
    ([when, job, serial, name, limits, measured, result.into()], kind)
}

impl PastParts {
    pub fn read(connection: &Connection, emulated: bool) -> PastParts {
        let logs = connection.logs.clone().unwrap_or_default();
        let store = connection.store().unwrap_or(RecordStore::for_logs(&logs));
        let report = Report::read(&store, &PartFilter { emulated: Some(emulated), ..PartFilter::default() });
        let (mut rows, mut part_of_row) = (Vec::new(), Vec::new());
        for (index, part) in report.parts.iter().enumerate().rev() {
            let limited =
                Vec::from_iter(part.dimensions().into_iter().filter(PartDimension::has_stated_limits));
            // A part with no limits still gets one row.
            let shown = if limited.is_empty() { part.sizes().take(1).collect() } else { limited };
            rows.extend(shown.iter().map(table_row));
            part_of_row.resize(rows.len(), index);
        }
        let mut notes = Vec::new();
        for tool in report.tool_histories() {
            notes.extend(
                tool.wear_warning().map(|wear| StatusLine::Warning(format!("{}: {wear}", tool.label))),
            );
        }
        notes.extend(report.notes.iter().cloned().map(StatusLine::Plain));
        for series in report.size_series().iter().rev() {
            let first = &series.sizes[0];
            notes.push(StatusLine::Plain(format!(
                "{}, {}: {}",
                first.part.job,
                first.name,
                series.describe()
            )));
        }
        PastParts { report, log_folder: logs, rows, part_of_row, selected_row: 0, summary_lines: notes }
    }

    fn picked_part(&self) -> Result<&ReportedPart, String> {
        let index = self.part_of_row.get(self.selected_row).ok_or("There is no part to report on.")?;
        Ok(&self.report.parts[*index])
    }

    /// Writes the report of the picked part's job and lot in `folder`. Returns a message with the files' paths.
    pub fn write_report(&self, folder: &Path) -> Result<String, String> {
        let picked = self.picked_part()?;
        let report = self.report.narrowed_to(|part| {
            (&part.job, &part.drawing, &part.details.lot)
                == (&picked.job, &picked.drawing, &picked.details.lot)
        });
        let stem = dated_stem(folder, "report");
        let page = write_file(&stem, "html", report::html(&report))?;
        let csv = report::render_csv(&report).map_err(|error| error.to_string())?;
        let table = write_file(&stem, "csv", String::from_utf8_lossy(&csv).into())?;
        let lot = picked.details.lot.as_ref().map_or(String::new(), |lot| format!(", lot {lot}"));
        let mut message = format!(
            "This report is of {}{lot} alone. To print it, open this in a browser:\n{page}\n\nFor a spreadsheet:\n{table}",
            picked.job
        );
        if let Some(document) = report::qif(&report) {
            message += &format!("\n\nFor quality software:\n{}", write_file(&stem, "qif", document)?);
        }
        Ok(message)
    }

    /// Writes the picked part's first-article report in `folder`. Returns a message with its path.
    pub fn write_first_article(&self, folder: &Path) -> Result<String, String> {
        let picked = self.picked_part()?;
        let report = self.report.narrowed_to(|part| part.part_id == picked.part_id);
        let page = report::first_article(&report).ok_or("Nothing of that part was measured.")?;
        let path = write_file(&dated_stem(folder, "first-article"), "html", page)?;
        Ok(format!(
            "To print the first-article report of part {}, open this in a browser:\n{path}",
            picked.serial
        ))
    }
}

fn dated_stem(folder: &Path, name: &str) -> PathBuf {
    let stem = folder.join(format!("{name}-{}", chrono::Local::now().format("%Y%m%d-%H%M%S")));
    std::path::absolute(&stem).unwrap_or(stem)
}

/// Writes a new file, and returns its path.
fn write_file(stem: &Path, ending: &str, text: String) -> Result<String, String> {
    let document = Document::new(format!("{}.{ending}", stem.display()), text);
    document.create_file().map(|()| document.name).map_err(|problem| problem.to_string())
}
