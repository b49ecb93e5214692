//! Runs the schedule's steps on the threads of a `rayon` pool.

use std::sync::Mutex;

use super::{Pipeline, Runner};
use crate::{Sample, exchange::BandMeasurements, linear::Group};

/// The vectors of taps that a thread must have in a round, about 20 µs of work, to repay the time
/// that handing them over takes.
const LEAST_SHARE: usize = 3_000;

impl Pipeline {
    pub fn process_parallel<T: Sample>(&mut self, mic: &[T], mut far: &[T], out: &mut [T]) {
        let plan = self.plan;
        let paths = plan.mic_channels * plan.far_channels;
        let work = plan.groups() * plan.taps * paths * plan.round_hops;
        let useful = (work / LEAST_SHARE).min(plan.groups());
        // Asking for the pool's size starts the pool.
        let threads = match useful {
            0 | 1 => 1,
            _ => rayon::current_num_threads().min(useful),
        };
        if threads > 1 {
            // From outside the pool, every join would first have to wake a thread.
            rayon::scope(|_| self.run(mic, &mut far, out, &mut Threads(threads)));
        } else {
            self.process(mic, &mut far, out);
        }
    }
}

/// At most this many at a time.
struct Threads(usize);

impl Runner for Threads {
    fn front_and_back(&mut self, front: impl FnOnce() + Send, back: impl FnOnce() + Send) {
        rayon::join(front, back);
    }

    fn each_group(
        &mut self,
        groups: &mut [Group],
        measurements: &mut [BandMeasurements],
        work: impl Fn(&mut Group, &mut [BandMeasurements]) + Sync,
    ) {
        share_out(groups, measurements, self.0, &work);
    }
}

/// Threads start at the same groups each round, so that taps tend to stay in one core's cache.
fn share_out(
    groups: &mut [Group],
    measurements: &mut [BandMeasurements],
    threads: usize,
    work: &(impl Fn(&mut Group, &mut [BandMeasurements]) + Sync),
) {
    let each = measurements.len() / groups.len();
    if threads > 2 {
        let first_threads = threads / 2;
        let cut = groups.len() * first_threads / threads;
        let (first, second) = groups.split_at_mut(cut);
        let (first_measurements, second_measurements) = measurements.split_at_mut(cut * each);
        rayon::join(
            || share_out(first, first_measurements, first_threads, work),
            || share_out(second, second_measurements, threads - first_threads, work),
        );
        return;
    }
    // Two threads start at the ends and meet, so one that is slow or wakes late does less.
    let waiting = Mutex::new(groups.iter_mut().zip(measurements.chunks_mut(each)));
    let take = |from_last: bool| {
        let mut waiting = waiting.lock().ok()?;
        if from_last {
            waiting.next_back()
        } else {
            waiting.next()
        }
    };
    let drain = |from_last| {
        while let Some((group, measurements)) = take(from_last) {
            work(group, measurements);
        }
    };
    if threads == 2 {
        rayon::join(|| drain(false), || drain(true));
    } else {
        drain(false);
    }
}

#[cfg(test)]
mod tests {
    use std::{collections::HashSet, sync::Condvar, thread, time::Duration};

    use super::*;
    use crate::{Config, config::Plan};

    #[test]
    fn every_thread_takes_a_share_of_the_groups() {
        let plan = Plan::new(&Config::new(48_000)).unwrap();
        for threads in 2..=4 {
            let Pipeline {
                mut groups,
                mut measurements,
                ..
            } = Pipeline::new(plan);
            let (workers, arrival) = (Mutex::new(HashSet::new()), Condvar::new());
            // Each waits for the others, so that a quick one cannot do it all.
            let work = |_: &mut Group, _: &mut [BandMeasurements]| {
                let mut workers = workers.lock().unwrap();
                workers.insert(thread::current().id());
                arrival.notify_all();
                let patience = Duration::from_secs(10);
                drop(arrival.wait_timeout_while(workers, patience, |seen| seen.len() < threads));
            };
            let pool = rayon::ThreadPoolBuilder::new().num_threads(threads);
            (pool.build().unwrap())
                .install(|| Threads(threads).each_group(&mut groups, &mut measurements, work));
            assert_eq!(workers.into_inner().unwrap().len(), threads);
        }
    }
}
