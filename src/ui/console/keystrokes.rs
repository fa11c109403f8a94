//! Decides which keystrokes are acted on. Text fields and lists accept every key. Other keys must be pressed singly,
//! and a key that commands a machine must also be pressed after the current screen was drawn.

use super::app::{App, Dialog, Screen};
use super::keyboard::{Keystroke, lower_case};
use super::machine_page::SetUpView::{Form, NewMachine};
use super::orders::MachineOrder;
use super::press_filter::{IgnoreReason, MAX_LETTER_GAP};
use super::run::RunView;
use super::station::{Station, TaskPhase};
use super::urgent::{StopOrHoldTarget, UrgentKey};
use crate::ui::key_timing::{LonePress, MAX_REPEAT_DELAY};
use crossterm::event::KeyCode;
use std::time::Instant;

/// The most characters that are taken from a paste, which is more than any field holds.
const MAX_PASTE_CHARS: usize = 300;

impl App {
    /// Handles a keystroke. If it is one deliberate press of a key that commands the machine, returns that order.
    pub fn handle_keystroke(&mut self, stroke: Keystroke, now: Instant) -> Option<MachineOrder> {
        match stroke {
            Keystroke::Typed { key, at, is_in_burst } => self.handle_typed_key(key, at, is_in_burst, now),
            Keystroke::IsolatedPress(lone) if self.press_filter.pending_key_at.take() == Some(lone.at) => {
                let is_letter = lone.key.as_char().is_some_and(char::is_alphabetic);
                if !is_letter || self.order_for_key(lone.key).is_none() {
                    return self.handle_isolated_press(lone, now);
                }
                self.press_filter.pending_letter.start(lone.clone(), lone.at + MAX_LETTER_GAP);
            }
            Keystroke::IsolatedPress(_) => {}
            Keystroke::Pasted(text) => {
                self.press_filter.cancel_pending_keys(now);
                for c in text.chars().filter(|c| !c.is_control()).take(MAX_PASTE_CHARS) {
                    if !self.try_typing_in_field(KeyCode::Char(c), now, now) {
                        self.press_filter.lock_out_after_stray_key(KeyCode::Char(c), now);
                    }
                }
            }
            Keystroke::StopOrHold(urgent) => self.handle_stop_or_hold(urgent, None, now),
            Keystroke::StopOrHoldSent(urgent, target) => self.handle_stop_or_hold(urgent, Some(target), now),
            Keystroke::Interrupt => self.quitting = true,
        }
        None
    }

    /// Returns the machine order of a letter key, once enough time has passed to show that the letter did not begin a
    /// word. Call this only after handling all waiting keystrokes.
    pub fn take_delayed_letter_order(&mut self, now: Instant) -> Option<MachineOrder> {
        let letter = self.press_filter.pending_letter.take_expired(now)?;
        if self.order_for_key(letter.key).is_some() { self.handle_isolated_press(letter, now) } else { None }
    }

    pub fn stop_or_hold_target(&self) -> StopOrHoldTarget {
        StopOrHoldTarget { station_index: self.focus, machine_orders_given: self.machine_orders_given }
    }

    /// Handles S (stop) or Space (hold). It is sent to the run, unless the key thread has already sent it and no later
    /// order, such as a resume, has been given.
    fn handle_stop_or_hold(&mut self, urgent: UrgentKey, sent_to: Option<StopOrHoldTarget>, now: Instant) {
        if let Some(run) = self.stoppable_run() {
            if sent_to != Some(self.stop_or_hold_target()) {
                run.handle.send(urgent.to_run_command());
            }
        } else if !self.is_typing_text() && self.stations.iter().any(Station::is_busy) {
            self.press_filter.show_key_ignored_notice(IgnoreReason::OtherMachineIsRunning, now);
        }
        if let (UrgentKey::Stop, Some(test)) = (urgent, self.link_test()) {
            test.stop();
        }
        // S or Space cancels the automatic start of a next part that is still being planned.
        let phase = &mut self.stations[self.focus].phase;
        if let (Screen::Station, TaskPhase::Planning { agreed, .. }) = (&self.screen, phase) {
            *agreed = None;
        }
    }

    /// The run that S stops and Space holds. It is `None` while text is being typed, since those keys are then text.
    pub fn stoppable_run(&self) -> Option<&RunView> {
        if self.is_typing_text() { None } else { self.station().run().filter(|run| run.outcome.is_none()) }
    }

    fn is_typing_text(&self) -> bool {
        match &self.dialog {
            Some(dialog) => matches!(dialog, Dialog::Form(..)),
            None => matches!(self.screen, Screen::Job(_) | Screen::Machine(_)) || self.is_typing_a_command(),
        }
    }

    fn is_typing_a_command(&self) -> bool {
        self.shows_station() && self.station().is_in_jog_task() && self.jog.typed_command.is_some()
    }

    fn is_stop_or_hold_key(&self, key: KeyCode) -> bool {
        matches!(key, KeyCode::Char(' ' | 's')) && self.stoppable_run().is_some()
    }

    fn handle_typed_key(&mut self, typed: KeyCode, at: Instant, is_in_burst: bool, now: Instant) {
        let key = lower_case(typed);
        let is_order = self.order_for_key(key).is_some();
        self.press_filter.cancel_pending_keys(at);
        if matches!(key, KeyCode::Enter | KeyCode::Tab)
            && self.dialog.is_none()
            && let TaskPhase::Running(run) = &mut self.stations[self.focus].phase
            && run.take_keyboard_gauge_reading(at)
        {
            return;
        }
        if !is_order && !self.is_stop_or_hold_key(key) && self.try_typing_in_field(typed, at, now) {
            return;
        }
        if !is_order && is_navigation_key(key) {
            return self.handle_key(typed, false);
        }
        if is_order && is_in_burst {
            self.press_filter.show_key_ignored_notice(IgnoreReason::NotSinglePress, now);
        }
        if (!is_order || is_in_burst) && key.as_char().is_some_and(|c| !" []".contains(c)) {
            self.press_filter.lock_out_after_stray_key(key, at);
        }
        self.press_filter.pending_key_at = Some(at);
    }

    fn handle_isolated_press(&mut self, lone: LonePress<KeyCode>, now: Instant) -> Option<MachineOrder> {
        let LonePress { key, at, may_be_held } = lone;
        let has_seen = self.press_filter.was_screen_seen_before_key(self.screen_context(), at, now);
        let Some(order) = self.order_for_key(key) else {
            let ends_a_scan = key == KeyCode::Enter && self.press_filter.is_locked_out(at);
            if !self.is_stop_or_hold_key(key) {
                self.handle_key(key, has_seen && !may_be_held && !ends_a_scan);
            }
            return None;
        };
        if !has_seen {
            return None;
        }
        let is_held_at_a_prompt =
            self.station().run().is_some_and(|run| run.status.is_held && run.open_prompt.is_some());
        if is_held_at_a_prompt && order != MachineOrder::Resume {
            self.press_filter.show_key_ignored_notice(IgnoreReason::RunIsHeld, now);
            return None;
        }
        let is_step = matches!(order, MachineOrder::JogOrOverride(_));
        let is_another_tap = is_step && self.press_filter.last_tap.value_if_unexpired(at) == Some(&key);
        self.press_filter.last_tap.cancel();
        if (may_be_held && !is_another_tap) || self.press_filter.is_locked_out(at) {
            self.press_filter.show_key_ignored_notice(IgnoreReason::NotSinglePress, now);
            if key.as_char().is_some() {
                self.press_filter.lock_out_after_stray_key(key, at);
            }
            return None;
        }
        self.press_filter.key_ignored_notice.cancel();
        if is_step {
            self.press_filter.last_tap.start(key, at + MAX_REPEAT_DELAY);
        }
        Some(order)
    }

    /// Passes a key to the text field that has the cursor. Returns whether a field took the key.
    fn try_typing_in_field(&mut self, typed: KeyCode, at: Instant, now: Instant) -> bool {
        let is_in_a_form = match (&self.dialog, &self.screen) {
            (Some(dialog), _) => matches!(dialog, Dialog::Form(..) | Dialog::RestartLinePicker(..)),
            (None, Screen::Machine(page)) => matches!(page.view, NewMachine(_) | Form(..)),
            (None, screen) => matches!(screen, Screen::Job(_)),
        };
        if is_in_a_form {
            self.handle_key(typed, false);
            return true;
        }
        if self.dialog.is_some() || !self.shows_station() {
            return false;
        }
        if self.is_typing_a_command() {
            self.jog.edit_typed_command(typed);
            return true;
        }
        let has_seen = self.press_filter.was_screen_seen_before_key(self.screen_context(), at, now);
        let TaskPhase::Running(run) = &mut self.stations[self.focus].phase else { return false };
        has_seen && run.edit_gauged_size(typed, at)
    }
}

/// Whether `key` only navigates. No scanner or paste sends such a key, and repeating one is harmless.
fn is_navigation_key(key: KeyCode) -> bool {
    use KeyCode::*;
    matches!(key, Up | Down | Left | Right | PageUp | PageDown | Home | End | F(1))
}
