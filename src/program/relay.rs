//! Handing a stream of items to a second thread, in order and in bounded memory. A short stream needs no thread.

use std::sync::mpsc::{Receiver, SyncSender, channel, sync_channel};
use std::thread::{Builder, JoinHandle};

/// Enough items that waking the other thread costs little, and few enough that they stay in the cache.
const BATCH: usize = 1024;
const BATCHES_AHEAD: usize = 8;

pub trait Consumer: Clone + Send + 'static {
    type Item: Send;

    fn consume(&mut self, item: &Self::Item);
}

pub struct Relay<C: Consumer> {
    /// Once there is a worker, it goes on with a copy of this.
    consumer: C,
    batch: Vec<C::Item>,
    worker: Option<Worker<C>>,
}

struct Worker<C: Consumer> {
    full: SyncSender<Vec<C::Item>>,
    emptied: Receiver<Vec<C::Item>>,
    thread: JoinHandle<C>,
}

impl<C: Consumer> Relay<C> {
    pub fn new(consumer: C) -> Self {
        Relay { consumer, batch: Vec::new(), worker: None }
    }

    #[inline]
    pub fn push(&mut self, item: C::Item) {
        self.batch.push(item);
        if self.batch.len() >= BATCH {
            self.hand_over();
        }
    }

    fn hand_over(&mut self) {
        self.worker = self.worker.take().or_else(|| Worker::start(self.consumer.clone()));
        let Some(worker) = &self.worker else { return empty_into(&mut self.consumer, &mut self.batch) };
        // Memory that the other core has read is slow to write bit by bit, and quick to fill in one copy.
        let mut copy = worker.emptied.try_recv().unwrap_or_default();
        copy.append(&mut self.batch);
        // This fails only if the worker has panicked, which `finish` passes on.
        worker.full.send(copy).ok();
    }

    /// The consumer, once it has had every item.
    pub fn finish(mut self) -> C {
        let mut consumer = self.worker.map_or(self.consumer, Worker::finish);
        empty_into(&mut consumer, &mut self.batch);
        consumer
    }
}

impl<C: Consumer> Worker<C> {
    /// None if the system has no thread to give.
    fn start(mut consumer: C) -> Option<Self> {
        let (full, batches) = sync_channel(BATCHES_AHEAD);
        let (give_back, emptied) = channel();
        let work = move || {
            for mut batch in batches {
                empty_into(&mut consumer, &mut batch);
                give_back.send(batch).ok();
            }
            consumer
        };
        Some(Worker { full, emptied, thread: Builder::new().spawn(work).ok()? })
    }

    fn finish(self) -> C {
        drop(self.full);
        self.thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    }
}

fn empty_into<C: Consumer>(consumer: &mut C, batch: &mut Vec<C::Item>) {
    batch.iter().for_each(|item| consumer.consume(item));
    batch.clear();
}

#[cfg(test)]
mod tests {
    use super::*;

    impl Consumer for Vec<usize> {
        type Item = usize;

        fn consume(&mut self, item: &usize) {
            self.push(*item);
        }
    }

    #[test]
    fn every_item_arrives_once_and_in_order() {
        for count in [0, BATCH - 1, BATCH, BATCH + 1, 5 * BATCHES_AHEAD * BATCH + 7] {
            let mut relay = Relay::new(Vec::new());
            (0..count).for_each(|item| relay.push(item));
            assert!(relay.finish().into_iter().eq(0..count), "{count}");
        }
    }
}
