//! The `report` command, which picks parts from the logs and writes their paperwork.

use super::options::{CommonOptions, parse_label};
use super::output::{file_problem, write_output};
use super::print_warnings;
use crate::records::report::{self, PartFilter, Report};
use crate::records::store::RecordStore;
use crate::shop::input::Problem;
use crate::task::{Connection, LogsUser};
use crate::text::short_list;
use chrono::NaiveDate;
use clap::Args;
use std::collections::BTreeSet;
use std::path::PathBuf;

/// The arguments of `nccell report`.
#[derive(Args)]
pub struct ReportArgs {
    /// Only this job's parts
    #[arg(long, value_name = "NAME")]
    job: Option<String>,
    /// Only the parts with this part number
    #[arg(long, value_name = "NUMBER", value_parser = parse_label)]
    part_number: Option<String>,
    /// Only this customer's parts
    #[arg(long, value_name = "NAME", value_parser = parse_label)]
    customer: Option<String>,
    /// Let a file hold the parts of several customers
    #[arg(long, conflicts_with = "customer")]
    all_customers: bool,
    /// Only this lot's parts
    #[arg(long, value_parser = parse_label)]
    lot: Option<String>,
    /// Only the part with this serial number
    #[arg(long)]
    serial: Option<String>,
    /// Only the parts of this day and later
    #[arg(long, value_name = "YYYY-MM-DD", value_parser = parse_day)]
    since: Option<NaiveDate>,
    /// Only the parts of this day and earlier
    #[arg(long, value_name = "YYYY-MM-DD", value_parser = parse_day)]
    until: Option<NaiveDate>,
    #[arg(long, value_name = "FILE")]
    csv: Option<PathBuf>,
    /// Write the report as one printable page that needs no other file
    #[arg(long, value_name = "FILE")]
    html: Option<PathBuf>,
    /// Write a first-article report of the first part that is picked, as a page to print and sign
    #[arg(long, value_name = "FILE")]
    first_article: Option<PathBuf>,
    /// Write one job's results as a QIF 3.0 document
    #[arg(long, value_name = "FILE")]
    qif: Option<PathBuf>,
}

fn parse_day(text: &str) -> Result<NaiveDate, &'static str> {
    // A year of two digits may be a day or a month that was put first.
    let day = text.parse::<NaiveDate>().ok().filter(|day| chrono::Datelike::year(day) >= 1970);
    day.ok_or("give the year, the month and the day, as in 2027-01-31")
}

pub fn run_report_command(args: ReportArgs, common: &CommonOptions) -> Result<(), Problem> {
    let ReportArgs { job, part_number, customer, lot, serial, since, until, .. } = args;
    let filter = PartFilter {
        job,
        part_number,
        customer,
        lot,
        serial,
        since,
        until,
        emulated: common.emulate.then_some(true),
    };
    let logs = common.log_folder(LogsUser::Report, "", &common.user_settings()?);
    // The named machine may also have parts in other log folders.
    let store =
        common.connection().ok().and_then(|named| Connection { logs: Some(logs.clone()), ..named }.store());
    let report = Report::read(&store.unwrap_or(RecordStore::for_logs(&logs)), &filter);
    if report.parts.is_empty() {
        print_warnings(&report.notes);
        let help =
            "give the logs' folder with --logs, and spell a job, a lot or a customer as the full report does";
        return Err(file_problem(&logs, "holds no such parts").help(help));
    }
    // Every file is made before any is written, so that a refusal leaves none behind.
    let mut files = Vec::new();
    if let Some(path) = args.csv {
        files.push((path, report::render_csv(&report).map_err(|error| Problem::new(error.to_string()))?));
    }
    if let Some(path) = args.html {
        files.push((path, report::html(&report).into_bytes()));
    }
    if let Some(path) = args.first_article {
        check_is_one_job(&report, "a first-article report")?;
        let page = report::first_article(&report)
            .ok_or(Problem::new("none of these parts was measured").help("use `nccell measure`"))?;
        files.push((path, page.into_bytes()));
    }
    if let Some(path) = args.qif {
        check_is_one_job(&report, "a QIF document")?;
        check_is_one_drawing(&report)?;
        let document = report::qif(&report)
            .ok_or(Problem::new("this job states no limits, so QIF has nothing to hold"))?;
        files.push((path, document.into_bytes()));
    }
    if !files.is_empty() && !args.all_customers {
        check_is_one_customer(&report)?;
    }
    if BTreeSet::from_iter(files.iter().map(|(path, _)| path)).len() < files.len() {
        return Err(Problem::new("two of the files have the same name").help("give each its own"));
    }
    for (path, bytes) in files {
        write_output(Some(&path), &bytes)?;
    }
    write_output(None, report::render_table(&report).as_bytes())
}

fn check_is_one_job(report: &Report, paper: &str) -> Result<(), Problem> {
    let jobs = report.distinct(|part| &part.job);
    if jobs.len() > 1 {
        let problem = Problem::new(format!(
            "{paper} is of one job, and these parts are of {}",
            short_list(jobs.into_iter())
        ));
        return Err(problem.help("pick one with --job"));
    }
    Ok(())
}

fn check_is_one_drawing(report: &Report) -> Result<(), Problem> {
    if report.latest.windows(2).any(|pair| pair[0].drawing != pair[1].drawing) {
        let problem =
            Problem::new("a QIF document is of one part number and revision, and these parts are of several");
        return Err(problem.help("pick some with --lot, --since or --serial"));
    }
    Ok(())
}

fn check_is_one_customer(report: &Report) -> Result<(), Problem> {
    let customers =
        report.distinct(|part| part.drawing.customer.as_deref().unwrap_or("one that is not named"));
    if customers.len() > 1 {
        let problem = Problem::new(format!(
            "these parts are for several customers: {}",
            short_list(customers.into_iter())
        ));
        return Err(problem.help("pick some with --customer, --job or --lot, or give --all-customers"));
    }
    Ok(())
}
