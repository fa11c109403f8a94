//! The state of the whole console: its machines, the current screen, and any dialog over that screen.

use super::StartScreen;
use super::background::BackgroundWork;
use super::form::EntryForm;
use super::job_form::JobForm;
use super::jog::JogState;
use super::machine_page::{LinkTestView, MachinePage, SetUpView};
use super::note::StatusLine;
use super::past_parts::PastParts;
use super::picker::Picker;
use super::press_filter::ScreenContent::{Other, Preview, Prompt, Refusal, RunEnded, Running};
use super::press_filter::{AccidentalKeyFilter, ScreenContext};
use super::station::{Station, TaskPhase};
use super::task_forms::TaskForm;
use super::text_input::TextInput;
use crate::records::halt::RunOutcome;
use crate::shop::input::Problem;
use crate::shop::job_draft::DraftKind;
use crate::task::panics::catch_panic;
use crate::task::{Connection, RUNNING_WARNING, UserSettings};
use std::cell::Cell;
use std::path::PathBuf;
use std::time::{Duration, Instant};

/// The full-screen view that the console is showing.
pub enum Screen {
    Picker,
    Station,
    Overview,
    Job(Box<JobForm>),
    Machine(Box<MachinePage>),
    PastParts(Box<PastParts>),
}

/// The screen or menu that opens when the operator chooses a line of a menu.
#[derive(Clone)]
pub enum MenuTarget {
    NewJob(DraftKind),
    Programs,
    Program(PathBuf),
    NewMachine,
    /// An existing machine, by its index in the picker's list of machines.
    Machine(usize),
}

/// Which panel of the run screen fills the whole screen, if any does.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Zoom {
    AllPanels,
    Toolpath,
    Program,
    Holes,
    Log,
    WallPlot,
}

/// What the background work of a `Dialog::Busy` produces.
pub enum BackgroundResult {
    Screen(Screen),
    Message(String),
}

/// A dialog box over the current screen. It receives all key presses until it closes.
pub enum Dialog {
    Help,
    Quit,
    /// Asks where to restart. It holds the selected restart point's index, and what has been typed.
    RestartLinePicker(usize, TextInput),
    Form(TaskForm, EntryForm),
    /// A menu's title, its lines, and the index of the picked line.
    Menu(&'static str, Vec<(String, MenuTarget)>, usize),
    /// A message to show while background work runs, and the work itself.
    Busy(&'static str, BackgroundWork<BackgroundResult>),
    Message(String),
    StatusLines(Vec<StatusLine>),
    Refusal(String),
}

/// The console's whole state, which keys change and the panels draw.
pub struct App {
    pub stations: Vec<Station>,
    pub focus: usize,
    pub screen: Screen,
    pub zoomed_panel: Zoom,
    pub dialog: Option<Dialog>,
    pub picker: Picker,
    pub jog: JogState,
    pub scroll_rows: u16,
    pub quitting: bool,
    /// Toolpaths are drawn in Braille dots, which not every font has.
    pub draws_with_braille_dots: bool,
    /// The machine set-up page to return to once its dry run or calibration is dismissed.
    pub(super) set_up_page_to_return_to: Option<Box<MachinePage>>,
    /// The first connection from the command line, whose options also apply to machines that are added later.
    pub(super) command_line_connection: Connection,
    /// While some of the preview's warnings are below the visible area, this is how many rows Enter scrolls down.
    pub(super) warning_page_rows: Cell<Option<u16>>,
    /// True if a command such as `run` opened the console. The outcome is then "stopped" if the task never starts.
    is_opened_for_one_task: bool,
    pub(super) press_filter: AccidentalKeyFilter,
    pub(super) machine_orders_given: u64,
}

impl App {
    pub fn new(machines: Vec<Connection>, start: StartScreen, last: Option<String>) -> Result<App, Problem> {
        let given = machines.first().cloned().ok_or_else(|| Problem::new("there is no machine"))?;
        let last = last.and_then(|source| given.with_other_machine(&source).ok());
        let connections = last.map_or(machines, |last| vec![last]);
        let picker = Picker::new(&Vec::from_iter(connections.iter().map(|open| open.source.clone())));
        let mut stations: Vec<_> = connections.into_iter().map(Station::new).collect();
        let for_one_request = matches!(start, StartScreen::Preview(_));
        let connection = &stations[0].connection;
        let screen = match start {
            StartScreen::Picker => Screen::Picker,
            StartScreen::Form(kind) => Screen::Job(JobForm::new(kind, &picker.folder, connection).into()),
            StartScreen::Preview(request) => {
                stations[0].preview_blocking(request)?;
                Screen::Station
            }
        };
        let mut app = App {
            stations,
            focus: 0,
            screen,
            zoomed_panel: Zoom::AllPanels,
            dialog: None,
            picker,
            jog: JogState::default(),
            scroll_rows: 0,
            quitting: false,
            draws_with_braille_dots: UserSettings::read().is_ok_and(|user| user.fine_drawing),
            set_up_page_to_return_to: None,
            command_line_connection: given,
            warning_page_rows: Cell::new(None),
            is_opened_for_one_task: for_one_request,
            press_filter: AccidentalKeyFilter::default(),
            machine_orders_given: 0,
        };
        if let Some(request) = app.station().request().cloned()
            && app.ask_for_missing_details(&request)
        {
            app.stations[0].phase = TaskPhase::Idle;
            app.screen = Screen::Picker;
        }
        Ok(app)
    }

    pub fn station(&self) -> &Station {
        &self.stations[self.focus]
    }

    /// Polls every station and all background work. Returns whether to ring the bell.
    pub fn refresh(&mut self) -> bool {
        let mut rings = false;
        for station in &mut self.stations {
            rings |= station.refresh();
        }
        if let Some(Dialog::Busy(_, work)) = &self.dialog {
            match work.result() {
                Some(Ok(BackgroundResult::Screen(screen))) => (self.screen, self.dialog) = (screen, None),
                Some(Ok(BackgroundResult::Message(text))) => self.show_dialog(Dialog::Message(text)),
                Some(Err(problem)) => self.show_refusal(problem),
                None => {}
            }
        }
        match &mut self.screen {
            Screen::Job(form) => form.refresh(),
            Screen::Machine(page) => {
                let (asks, action) = page.refresh(&self.stations[self.focus].connection);
                rings |= asks;
                self.apply_set_up_action(action);
            }
            _ => {}
        }
        rings
    }

    pub fn shows_station(&self) -> bool {
        matches!(self.screen, Screen::Station)
    }

    pub(super) fn link_test(&mut self) -> Option<&mut LinkTestView> {
        let Screen::Machine(page) = &mut self.screen else { return None };
        if let SetUpView::LinkTest(test) = &mut page.view { Some(test) } else { None }
    }

    pub(super) fn screen_context(&self) -> ScreenContext {
        let view = match (&self.screen, &self.station().phase) {
            _ if self.dialog.is_some() => Other,
            (Screen::Machine(page), _) => page.prompt_id().map_or(Other, Prompt),
            (Screen::Station, TaskPhase::Refused(..)) => Refusal,
            (Screen::Station, TaskPhase::Preview(..)) => Preview,
            (Screen::Station, TaskPhase::Running(run)) if run.outcome.is_some() => RunEnded,
            (Screen::Station, TaskPhase::Running(run)) => match &run.open_prompt {
                Some(open) => Prompt(open.id),
                None => Running,
            },
            _ => Other,
        };
        let is_held = self.station().run().is_some_and(|run| run.status.is_held);
        ScreenContext { station_index: self.focus, view, is_run_held: is_held }
    }

    /// Records that the current screen has been written to the terminal.
    pub fn record_screen_drawn(&mut self, now: Instant) {
        self.press_filter.record_screen_drawn(self.screen_context(), now);
    }

    /// Runs `work`, and shows any panic in a dialog, so that a bug in the console ends no run.
    pub fn catching_panics<T>(&mut self, work: impl FnOnce(&mut App) -> T) -> Option<T> {
        let result = catch_panic(|| work(self));
        if let Err(panic) = &result {
            self.dialog = Some(Dialog::Refusal(format!("{panic} Every run goes on.")));
        }
        result.ok()
    }

    /// Waits for the stopped runs to end. Returns the overall outcome, and messages to print after the console closes.
    pub fn close(mut self) -> (RunOutcome, Vec<String>) {
        // A next part that is still being planned must not start while the console closes.
        for station in &mut self.stations {
            if let TaskPhase::Planning { .. } = station.phase {
                station.phase = TaskPhase::Idle;
            }
        }
        if let Some(test) = self.link_test() {
            test.stop();
        }
        while self.stations.iter().any(Station::is_busy) || self.link_test().is_some() {
            std::thread::sleep(Duration::from_millis(10));
            self.refresh();
        }
        let never_started =
            self.is_opened_for_one_task && self.stations.iter().all(|station| station.last_outcome.is_none());
        let mut outcome = if never_started { RunOutcome::Stopped } else { RunOutcome::Completed };
        let mut lines = Vec::new();
        for station in &self.stations {
            if let Some(Err(halt)) = &station.last_outcome {
                outcome = halt.outcome;
                lines.push(format!("{}: {} {}", station.connection.machine.name, halt.cause, halt.recovery));
            } else if station.may_be_running {
                lines.push(format!("{}: {RUNNING_WARNING}", station.connection.machine.name));
            }
        }
        (outcome, lines)
    }
}
