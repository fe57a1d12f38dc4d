//! Recording a frame's pieces on several threads.

use ash::vk;

use super::command_pool::Workers;
use super::context::Context;
use super::pass_body::PassBody;
use super::recorder::record_piece;
use super::split::{Content, Piece};
use super::stats::FrameStats;
use super::threads::Threads;
use crate::error::Result;
use crate::lock::lock;

/// Records each piece on its worker's thread, and then the scopes that execute secondaries.
pub(crate) fn record_pieces(
    context: &Context<'_>,
    bodies: &[PassBody<'_>],
    pieces: &mut [Piece],
    workers: &mut Workers,
    threads: &Threads,
    stats: &mut FrameStats,
) -> Result<()> {
    for piece in pieces.iter_mut() {
        let secondary = matches!(piece.content, Content::Draws { .. });
        let level = if secondary {
            vk::CommandBufferLevel::SECONDARY
        } else {
            vk::CommandBufferLevel::PRIMARY
        };
        piece.raw = workers.get(piece.worker).take(
            context.gpu,
            context.plan.batches[piece.batch].queue,
            level,
        )?;
        stats.secondaries += usize::from(secondary);
        stats.threads = stats.threads.max(piece.worker + 1);
    }
    let (pieces, workers) = (&*pieces, &workers.0);
    let record = |worker: usize, scopes: bool| {
        let own = &mut *lock(&workers[worker]);
        let is_next = |piece: &Piece| {
            piece.worker == worker && scopes == matches!(piece.content, Content::Scope { .. })
        };
        for index in (0..pieces.len()).filter(|&index| is_next(&pieces[index])) {
            // SAFETY: the lock covers the worker's pools, and scopes come after all secondaries.
            match unsafe { record_piece(context, bodies, pieces, index) } {
                Ok(part) => own.stats.add(&part),
                Err(error) => return own.error = Some(error),
            }
        }
    };
    let first_error =
        || workers.iter().find_map(|worker| lock(worker).error.take()).map_or(Ok(()), Err);
    threads.run(stats.threads, &|worker| {
        puffin::profile_scope!("worker");
        record(worker, false);
    });
    first_error()?;
    if stats.secondaries > 0 {
        record(0, true);
        first_error()?;
    }
    workers.iter().for_each(|worker| stats.add(&lock(worker).stats));
    Ok(())
}
