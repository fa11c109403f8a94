//! The key bar: the bottom line, which lists the keys that work on the current screen.

use super::app::Screen::{Overview, PastParts, Picker};
use super::app::{App, Dialog, Screen};
use super::form::EntryForm;
use super::machine_page::SetUpView;
use super::station::TaskPhase::{Preview, Refused, Running};

fn form_key_hints(form: &EntryForm, [last, now]: [&'static str; 2]) -> Vec<&'static str> {
    let finish: &[_] = if form.is_last_field_focused() { &[last] } else { &["Enter next", now] };
    [finish, &["↑↓ field", "Esc back"]].concat()
}

const RESTART_KEY_HINTS: [&str; 4] = ["↑↓ pick", "type a line, N, T or text", "Enter preview", "Esc back"];
const SAVE_KEY_HINTS: [&str; 2] = ["Enter save", "F2 save"];

impl App {
    /// The key bar's text. Keys are dropped from the end until it fits in `width`, but help and quit stay.
    pub fn key_bar(&self, width: u16) -> String {
        let (mut keys, always) = match self.dialog_key_hints() {
            Some(keys) => (keys, Vec::new()),
            None => (self.screen_key_hints(), vec!["? help", "Q quit"]),
        };
        if self.stations.len() > 1 && !always.is_empty() && !matches!(self.screen, Overview) {
            keys.push("O all");
        }
        loop {
            let bar = [&keys[..], &always].concat().join("  ");
            if bar.chars().count() + 4 <= width.into() || keys.pop().is_none() {
                return bar;
            }
        }
    }

    /// The key hints for the open dialog or form, in which ? and Q do not work. Returns `None` if neither is open.
    fn dialog_key_hints(&self) -> Option<Vec<&'static str>> {
        Some(match (&self.dialog, &self.screen) {
            (Some(Dialog::Quit), _) => vec!["Y stop and quit", "any other key: stay"],
            (Some(Dialog::RestartLinePicker(..)), _) => RESTART_KEY_HINTS.into(),
            (Some(Dialog::Form(_, form)), _) => form_key_hints(form, ["Enter preview", "F2 preview"]),
            (Some(Dialog::Menu(..)), _) => vec!["↑↓ pick", "Enter open", "Esc back"],
            (Some(Dialog::Busy(..)), _) => vec!["Esc back"],
            (Some(_), _) => vec!["↑↓ scroll", "any other key: back"],
            (_, Screen::Job(job)) => {
                let mut keys = form_key_hints(&job.form, SAVE_KEY_HINTS);
                if job.has_other_features() {
                    keys.push("PgDn next feature");
                } else if job.listed_holes().len() > 1 {
                    keys.push("PgUp PgDn list");
                }
                [keys, vec!["Del clear"]].concat()
            }
            (_, Screen::Machine(page)) => match &page.view {
                SetUpView::NewMachine(form) | SetUpView::Form(_, form) => {
                    form_key_hints(form, SAVE_KEY_HINTS)
                }
                SetUpView::StepList => vec!["↑↓ pick", "Enter open", "Esc back"],
                SetUpView::LinkTest(test) if test.awaits_enter => vec!["Enter go on", "Esc stop"],
                SetUpView::LinkTest(_) => vec!["Esc stop"],
            },
            _ => return None,
        })
    }

    fn screen_key_hints(&self) -> Vec<&'static str> {
        let station = self.station();
        let program = self.restart_points().is_some();
        let job = station.request().is_some_and(|request| request.job_path().is_some());
        let keys: &[&str] = match (&self.screen, &station.phase) {
            (Picker, _) => &["Enter preview", "N new job", "E edit", "M machine", "P parts", "Tab column"],
            (Overview, _) => &["↑↓ pick", "Enter show", "A add work"],
            (PastParts(_), _) => &["W report", "F first article", "D details", "Tab emulated", "Esc back"],
            (_, Preview(..)) if self.warning_page_rows.get().is_some() => &["Enter read on", "Esc back"],
            (_, Preview(_, task, _)) if task.resumed_log.is_some() => {
                &["Y go on with this part", "N new part", "Esc back"]
            }
            _ if station.is_in_jog_task() => &["Space hold", "S leave"],
            (_, Preview(..)) if program => {
                &["Enter go", "L restart", "U upload", "C compact", "H holes", "Esc back"]
            }
            (_, Preview(request, task, _)) if request.batch().is_some() => {
                let compare = task.preview.has_pockets.then_some("C compare");
                let learn =
                    task.learns_offsets.map(|learns| if learns { "B stop learning" } else { "B learn" });
                let first = &["Enter go", "Esc back", "E edit"][..];
                &[first, compare.as_slice(), &["M measure"], learn.as_slice(), &["A add work"]].concat()
            }
            (_, Preview(..)) => &["Enter go", "Esc back", "↑↓ scroll", "A add work"],
            (_, Running(run)) if run.outcome.is_none() => {
                let space = if run.status.is_held { "Space resume" } else { "Space hold" };
                &[space, "S stop", "Tab panel", "A add work"]
            }
            (_, Running(_)) if program => &["Enter dismiss", "L restart", "Tab panel"],
            (_, Running(run)) if run.can_start_next_part() => {
                &["N next part", "Enter dismiss", "P parts", "E edit", "Tab panel", "M measure"]
            }
            (_, Running(_)) if job => {
                &["Enter dismiss", "R resume part", "P parts", "E edit", "Tab panel", "M measure"]
            }
            (_, Running(_)) => &["Enter dismiss", "Tab panel"],
            (_, Refused(..)) if job => &["E edit", "Esc back"],
            (_, Refused(..)) if program => &["L restart", "Esc back"],
            _ => &["Esc back"],
        };
        keys.into()
    }
}
