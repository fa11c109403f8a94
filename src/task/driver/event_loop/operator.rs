//! The operator's side of a run: asking prompts, and obeying commands.

use super::Driver;
use crate::link::gauge::GaugeMessage;
use crate::records::event::Event;
use crate::records::halt::Halt;
use crate::run::{AnswerKind, GaugeReading, Input, Intent, Prompt};
use crate::task::driver::endpoint::{Endpoint, Responder};
use crate::task::driver::{RunCommand, RunUpdate};
use std::time::{Duration, Instant};
use tokio::sync::mpsc::UnboundedReceiver;
use tokio::sync::mpsc::error::TryRecvError;

/// If an answer waits longer than this to be logged, the prompt is asked again. An operator who sees nothing move may
/// have reached into the machine.
const MAX_ANSWER_AGE: Duration = Duration::from_secs(5);

/// The queue on which a run receives the operator's commands.
pub type CommandQueue = UnboundedReceiver<RunCommand>;

/// The state of a run's questions to its operator.
#[derive(Default)]
pub struct PromptState {
    last_prompt_id: u64,
    /// The prompt that the operator has yet to answer.
    pub open_prompt: Option<Prompt>,
    pub pending_answer: Option<PendingAnswer>,
    /// The sizes in mm that a gauge has sent for the open prompt.
    gauged_sizes: Vec<f64>,
}

/// An operator's answer that is not acted on until it is in the log.
pub struct PendingAnswer {
    intent: Intent,
    prompt: Prompt,
    given_at: Instant,
}

impl PromptState {
    pub fn cancel_open_prompt(&mut self) {
        self.open_prompt = None;
        self.pending_answer = None;
        self.gauged_sizes.clear();
    }
}

/// Waits for the operator's next command. A closed queue gives one last command, which is to stop.
pub async fn next_command(commands: &mut Option<CommandQueue>) -> RunCommand {
    let Some(queue) = commands else { return std::future::pending().await };
    queue.recv().await.unwrap_or_else(|| close_queue(commands))
}

fn close_queue(commands: &mut Option<CommandQueue>) -> RunCommand {
    *commands = None;
    RunCommand::Stop(Halt::stopped("The console was closed."))
}

impl<E: Endpoint> Driver<E> {
    /// Logs `prompt` and puts it to whoever answers it. `remark` says why it is asked again, or is empty.
    pub(super) fn ask(&mut self, prompt: Prompt, remark: &str) {
        self.wait_timer.forget_logged_waits();
        let text = format!("{remark} {}", prompt.text).trim_start().to_string();
        let mut shown = Prompt { text, ..prompt.clone() };
        let responder = self.endpoint.choose_responder(&mut shown);
        let needs_answer = responder != Responder::Nobody;
        self.recorder.record_event(Event::Prompt {
            kind: prompt.kind,
            needs_answer,
            text: shown.text.clone(),
        });
        if !needs_answer {
            return;
        }
        self.prompts.last_prompt_id += 1;
        self.prompts.open_prompt = Some(prompt);
        if !self.prompts.gauged_sizes.is_empty() {
            self.log_gauged_sizes();
        }
        self.publish_status();
        let id = self.prompts.last_prompt_id;
        match responder {
            Responder::SimulatedOperator(Ok(line)) => self.handle_command(RunCommand::AnswerByText(id, line)),
            Responder::SimulatedOperator(Err(halt)) => self.halt(halt),
            _ => self.recorder.queue_update(RunUpdate::Ask(id, shown)),
        }
    }

    pub(super) fn handle_pending_commands(&mut self) {
        while let Some(queue) = &mut self.commands {
            let command = match queue.try_recv() {
                Ok(command) => command,
                Err(TryRecvError::Disconnected) => close_queue(&mut self.commands),
                Err(TryRecvError::Empty) => return,
            };
            self.handle_command(command);
        }
    }

    pub(super) fn handle_command(&mut self, command: RunCommand) {
        match command {
            RunCommand::Stop(halt) => self.halt(halt),
            RunCommand::Manual(manual) => self.tell_session(Input::Manual(manual)),
            RunCommand::Hold(held) => self.tell_session(Input::Hold(held)),
            RunCommand::GaugeSent(sent) => self.add_gauged_size(sent),
            RunCommand::AnswerByText(id, line) => {
                let Some(prompt) = self.close_prompt(id, &line) else { return };
                let from_gauge = GaugeReading::from_gauge(&self.prompts.gauged_sizes);
                let answer = match from_gauge {
                    Some(reading) if line.trim().is_empty() => Ok(Intent::GaugedSize(reading)),
                    _ => prompt.answer.parse(&line),
                };
                match answer {
                    Ok(intent) => self.accept_answer(intent, prompt),
                    Err(remark) => self.ask(prompt, &remark),
                }
            }
            RunCommand::AnswerByKey(id, intent) => {
                if let Some(prompt) = self.close_prompt(id, &intent.to_typed_line()) {
                    self.accept_answer(intent, prompt);
                }
            }
        }
    }

    /// Adds a gauge's reading to those for the open prompt. The gauge may be in other use while no size is asked for.
    fn add_gauged_size(&mut self, sent: GaugeMessage) {
        let Some(Prompt { answer: AnswerKind::Size(request), .. }) = self.prompts.open_prompt else { return };
        match sent {
            GaugeMessage::Reading(figure) => match request.size_sent_as(figure) {
                Ok(size) => self.prompts.gauged_sizes.push(size),
                Err(text) => return self.recorder.record_event(Event::Warning { text }),
            },
            GaugeMessage::Cancel => {
                self.prompts.gauged_sizes.truncate(self.prompts.gauged_sizes.len().saturating_sub(1))
            }
            GaugeMessage::Fault(text) => return self.recorder.record_event(Event::Warning { text }),
        }
        self.log_gauged_sizes();
    }

    fn log_gauged_sizes(&mut self) {
        let readings = self.prompts.gauged_sizes.iter().map(|mm| self.units.for_log(*mm)).collect();
        self.recorder.record_event(Event::Gauged { readings });
    }

    /// Logs `line` as the answer to the open prompt, and returns that prompt. None if `id` is not the open prompt's.
    fn close_prompt(&mut self, id: u64, line: &str) -> Option<Prompt> {
        if id != self.prompts.last_prompt_id {
            return None;
        }
        let prompt = self.prompts.open_prompt.take()?;
        self.recorder.record_event(Event::Answered { kind: prompt.kind, answer: line.into() });
        Some(prompt)
    }

    /// Acts on a stop at once. Any other answer waits until it is in the log.
    fn accept_answer(&mut self, intent: Intent, prompt: Prompt) {
        if intent == Intent::TakeBack && self.prompts.gauged_sizes.pop().is_some() {
            return self.ask(prompt, "That reading is taken back.");
        }
        self.prompts.gauged_sizes.clear();
        if intent == Intent::Stop {
            self.apply_answer(intent, prompt.answer);
        } else {
            self.prompts.pending_answer = Some(PendingAnswer { intent, prompt, given_at: Instant::now() });
        }
    }

    pub(super) fn apply_answer_unless_stale(
        &mut self,
        PendingAnswer { intent, prompt, given_at }: PendingAnswer,
    ) {
        if self.is_operator_present && given_at.elapsed() > MAX_ANSWER_AGE {
            self.ask(prompt, "The log's disk was slow, so this is asked again.");
        } else {
            self.apply_answer(intent, prompt.answer);
        }
    }

    fn apply_answer(&mut self, intent: Intent, asked: AnswerKind) {
        if asked != AnswerKind::CycleStart {
            self.tell_session(Input::Answer(intent));
        } else if intent == Intent::Go && self.endpoint.press_cycle_start() {
            self.tell_session(Input::CycleStart);
        } else {
            self.halt(Halt::stopped_by_operator());
        }
    }
}
