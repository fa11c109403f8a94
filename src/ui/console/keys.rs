//! The keys that navigate the console: the picker, dialogs and forms. None of them moves a machine.

use super::app::{App, Dialog, Screen};
use super::form::FormAction;
use super::job_form::JobFormExit;
use super::keyboard::{lower_case, move_selection};
use super::picker::FileEntry::{File, Folder, LastJob};
use super::picker::PickerColumn::{Files, Machines};
use super::station::Station;
use super::task_forms::TaskForm;
use crate::task::{Request, RingRequest, UserSettings, is_job};
use crossterm::event::KeyCode::{self, Char, Down, Enter, Esc, F, Left, PageDown, PageUp, Right, Tab, Up};

impl App {
    /// Handles a key that does not command a machine. `is_deliberate` means that it was a single press, made after the
    /// current screen was drawn.
    pub(super) fn handle_key(&mut self, typed: KeyCode, is_deliberate: bool) {
        let code = lower_case(typed);
        if let Some(dialog) = self.dialog.take() {
            return self.handle_dialog_key(dialog, typed, code);
        }
        let is_any_busy = self.stations.iter().any(Station::is_busy);
        match (code, &mut self.screen) {
            (F(1), _) => self.show_dialog(Dialog::Help),
            (F(3), Screen::Job(form)) => {
                (self.dialog, self.scroll_rows) = (Some(Dialog::StatusLines(form.status_lines())), 0)
            }
            (_, Screen::Job(form)) => match form.handle_key(typed) {
                Some(JobFormExit::Saved(path)) => self.preview_saved_job(path),
                Some(JobFormExit::Cancelled) => self.show_station(),
                None => {}
            },
            (_, Screen::Machine(page)) => {
                let action = page.handle_key(typed, &self.stations[self.focus].connection);
                self.apply_set_up_action(action);
            }
            (Char('?'), _) => self.show_dialog(Dialog::Help),
            (Char('q'), _) if is_any_busy => self.show_dialog(Dialog::Quit),
            (Char('q'), _) => self.quitting = true,
            (Char('o'), _) => self.screen = Screen::Overview,
            (Char('v'), _) => {
                self.draws_with_braille_dots ^= true;
                UserSettings::update(|user| user.fine_drawing = self.draws_with_braille_dots).ok();
            }
            (Char('a'), Screen::Station | Screen::Overview) => self.open_picker(),
            (_, Screen::Picker) => self.handle_picker_key(code),
            (Enter | Esc, Screen::Overview | Screen::PastParts(_)) => self.show_station(),
            (_, Screen::Overview) => move_selection(&mut self.focus, self.stations.len(), code),
            (Char('w'), Screen::PastParts(parts)) => {
                let (Ok(message) | Err(message)) = parts.write_report(&self.picker.folder);
                self.show_dialog(Dialog::Message(message));
            }
            (Char('f'), Screen::PastParts(parts)) => {
                let (Ok(message) | Err(message)) = parts.write_first_article(&self.picker.folder);
                self.show_dialog(Dialog::Message(message));
            }
            (Char('d'), Screen::PastParts(parts)) => {
                let notes = parts.summary_lines.clone();
                self.show_dialog(Dialog::StatusLines(notes));
            }
            (Tab, Screen::PastParts(parts)) => {
                let emulated = !parts.report.emulated;
                self.open_past_parts(emulated);
            }
            (_, Screen::PastParts(parts)) => move_selection(&mut parts.selected_row, parts.rows.len(), code),
            (_, Screen::Station) => self.handle_station_key(code, is_deliberate),
        }
    }

    fn handle_picker_key(&mut self, code: KeyCode) {
        let entry = self.picker.entries.get(self.picker.entry_index).cloned();
        let machine_count = self.stations.len() + self.picker.machines.len();
        match (code, self.picker.column) {
            (Tab | Left | Right, Files) => self.picker.column = Machines,
            (Tab | Left | Right | Enter, Machines) => self.picker.column = Files,
            (Esc, _) => self.show_station(),
            (Char('m'), _) => self.show_machine_menu(),
            (Char('n' | 'e' | 'h' | 'p' | 'l' | 'c'), _) if !self.focus_picked_machine() => {}
            (Char('n'), _) => self.show_job_menu(),
            (Char('e' | 'h'), _) => match entry {
                Some(File(path) | LastJob(path)) if is_job(&path) => self.open_job(path),
                Some(File(path) | LastJob(path)) => self.open_program(path),
                _ => {}
            },
            (Char('p'), _) => self.open_past_parts(self.station().connection.is_emulated()),
            (Char('j'), _) => self.assign_to_picked_machine(Request::JogSession),
            (Char('l'), _) => self.open_task_form(TaskForm::Locate),
            // This succeeds only for an emulated machine, which has a default ring gauge. Otherwise a form opens.
            (Char('c'), _) => {
                match Request::calibration(RingRequest::default(), &self.station().connection) {
                    Ok(request) => self.assign_to_picked_machine(request),
                    Err(_) => self.open_task_form(TaskForm::Calibrate),
                }
            }
            (Char('r'), _) => {
                let name = chrono::Local::now().format("received-%Y%m%d-%H%M%S.nc").to_string();
                self.assign_to_picked_machine(Request::Receive(self.picker.folder.join(name)));
            }
            (Enter, Files) => match entry {
                Some(Folder(folder)) => self.picker.browse(&folder),
                Some(File(path) | LastJob(path)) => self.assign_to_picked_machine(Request::from_file(path)),
                None => {}
            },
            (_, Files) => move_selection(&mut self.picker.entry_index, self.picker.entries.len(), code),
            (_, Machines) => move_selection(&mut self.picker.selected_machine_index, machine_count, code),
        }
    }

    /// Handles a key in a dialog. `code` is `typed` in lower case. Forms need `typed`, since the fit H7 is not h7.
    fn handle_dialog_key(&mut self, mut dialog: Dialog, typed: KeyCode, code: KeyCode) {
        match &mut dialog {
            Dialog::Quit => {
                self.quitting = code == Char('y');
                return;
            }
            Dialog::Help | Dialog::Message(_) | Dialog::StatusLines(_) | Dialog::Refusal(_) => {
                if !matches!(code, Up | Down | PageUp | PageDown) {
                    self.scroll_rows = 0;
                    return;
                }
                self.scroll_by(code);
            }
            _ if code == Esc => return,
            Dialog::Busy(..) => {}
            Dialog::RestartLinePicker(picked, line) => {
                if self.handle_restart_dialog_key(picked, line, code) {
                    return;
                }
            }
            Dialog::Menu(_, picks, picked) => {
                let chosen = match code {
                    Enter => picks.get(*picked),
                    Char(digit @ '1'..='9') => picks.get(digit as usize - '1' as usize),
                    _ => None,
                };
                if let Some((_, pick)) = chosen {
                    return self.open_menu_target(pick.clone());
                }
                move_selection(picked, picks.len(), code);
            }
            Dialog::Form(task_form, form) => {
                if form.handle_key(typed) == FormAction::Submit {
                    match task_form.request(form, &self.station().connection) {
                        Ok(request) => return self.assign_to_focused_machine(request),
                        Err(problem) => form.refusal = Some(problem.to_string()),
                    }
                }
            }
        }
        self.dialog = Some(dialog);
    }
}
