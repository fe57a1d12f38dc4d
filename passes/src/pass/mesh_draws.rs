//! The draws of a pass over objects: all of them, or those within a volume.

use framefuse::DrawList;
use framefuse::vk::CullModeFlags;

use super::culled::Culled;
use super::list::SceneList;
use super::mesh_pipelines::MeshPipelines;
use crate::error::{Error, Result};
use crate::gpu::{GpuScene, Instance, View, Volume};
use crate::scene::Stamp;

#[derive(Clone, Copy, Debug)]
pub(super) struct MeshDraw {
    pub instance: Instance,
    /// Which of the pass's sets of pipelines draws it.
    pub set: usize,
    /// The faces that are left out.
    pub cull: CullModeFlags,
}

#[derive(Debug)]
pub(super) struct MeshDraws<const SETS: usize> {
    pipelines: [MeshPipelines; SETS],
    order: Vec<MeshDraw>,
    coverage: Option<u32>,
    /// The scene's revision, and the time at which `order` was filled. `None` unless it is whole.
    arranged: Option<(Stamp, Stamp)>,
    whole: SceneList,
    culled: Culled,
}

impl<const SETS: usize> MeshDraws<SETS> {
    pub fn new(pipelines: [MeshPipelines; SETS]) -> Self {
        let (order, whole, culled) = Default::default();
        Self { pipelines, order, coverage: None, arranged: None, whole, culled }
    }

    pub fn shows(&self, scene: &GpuScene, coverage: Option<u32>) -> bool {
        self.arranged.is_some_and(|(revision, _)| revision == scene.revision().objects)
            && self.coverage == coverage
    }

    /// Keeps the order, for objects that may have moved.
    pub fn rewind(&mut self) {
        self.culled.rewind();
    }

    /// Takes a new order of draws, which may write their `coverage` to a location.
    pub fn arrange(
        &mut self,
        scene: &GpuScene,
        coverage: Option<u32>,
        fill: impl FnOnce(&mut Vec<MeshDraw>) -> Result<()>,
    ) -> Result<()> {
        self.rewind();
        (self.arranged, self.coverage) = (None, coverage);
        self.order.clear();
        fill(&mut self.order)?;
        for draw in &self.order {
            self.pipelines[draw.set].provide(scene, &draw.instance, draw.cull)?;
        }
        self.arranged = Some((scene.revision().objects, Stamp::now()));
        Ok(())
    }

    /// For a pass that is used alone, and so is declared with no scene at hand to cull.
    pub fn list_all(&mut self, scene: &GpuScene) -> Result<()> {
        let Some((_, sequence)) = self.arranged.filter(|(_, own)| !self.whole.shows(*own)) else {
            return Ok(());
        };
        self.whole.refill(sequence, |list| {
            self.order.iter().try_for_each(|MeshDraw { instance, set, cull }| {
                self.pipelines[*set].push(list, scene, instance, *cull, self.coverage)
            })
        })
    }

    /// Refuses the view of another revision, past whose transforms the draws could reach.
    pub fn check(&self, view: &View, what: &'static str) -> Result<Stamp> {
        let arranged = self.arranged.filter(|(revision, _)| *revision == view.revision.objects);
        arranged.map(|(_, sequence)| sequence).ok_or(Error::NotPrepared { what })
    }

    /// With a scene, the draws that may touch `volume`. With none, those of `list_all`.
    pub fn draws(
        &self,
        view: &View,
        scene: Option<&GpuScene>,
        volume: Volume,
        what: &'static str,
    ) -> Result<&DrawList> {
        let sequence = self.check(view, what)?;
        let Some(scene) = scene else { return self.whole.draws(sequence, what) };
        self.culled.get(volume, |selection| {
            puffin::profile_scope!("cull draws");
            let boxes = &scene.instances().boxes;
            let chosen = self.order.iter().map(|draw| {
                self.pipelines[draw.set].may_displace
                    || volume.may_touch(boxes[draw.instance.first_transform as usize])
            });
            selection.choose(sequence, chosen, |list, index| {
                let MeshDraw { instance, set, cull } = &self.order[index];
                self.pipelines[*set].push(list, scene, instance, *cull, self.coverage)
            })
        })
    }
}
