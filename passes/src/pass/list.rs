//! A draw list that knows which state of a scene it shows.

use framefuse::DrawList;

use crate::error::{Error, Result};
use crate::scene::Stamp;

#[derive(Debug, Default)]
pub(super) struct SceneList {
    draws: DrawList,
    /// `None` unless the list is whole.
    revision: Option<Stamp>,
}

impl SceneList {
    pub fn shows(&self, revision: Stamp) -> bool {
        self.revision == Some(revision)
    }

    pub fn refill(
        &mut self,
        revision: Stamp,
        fill: impl FnOnce(&mut DrawList) -> Result<()>,
    ) -> Result<()> {
        self.revision = None;
        self.draws.clear();
        fill(&mut self.draws)?;
        self.revision = Some(revision);
        Ok(())
    }

    /// Refuses the draws of another revision, which could reach past this one's transforms.
    pub fn draws(&self, revision: Stamp, what: &'static str) -> Result<&DrawList> {
        if self.shows(revision) { Ok(&self.draws) } else { Err(Error::NotPrepared { what }) }
    }
}
