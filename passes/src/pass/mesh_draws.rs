//! The draws of a pass over objects: all of them, or those within a volume.

use framefuse::DrawList;

use super::culled::Culled;
use super::list::SceneList;
use super::mesh_pipelines::{MeshDraw, MeshPipelines};
use crate::error::{Error, Result};
use crate::gpu::{GpuScene, View, Volume};
use crate::scene::Stamp;

#[derive(Debug)]
pub(super) struct MeshDraws<const SETS: usize> {
    pipelines: [MeshPipelines; SETS],
    order: Vec<MeshDraw>,
    /// The first draw of each pipeline in `order`.
    primers: Vec<MeshDraw>,
    coverage: Option<u32>,
    /// The scene's revision, and the time at which `order` was filled. `None` unless it is whole.
    arranged: Option<(Stamp, Stamp)>,
    whole: SceneList,
    culled: Culled,
}

impl<const SETS: usize> MeshDraws<SETS> {
    pub fn new(pipelines: [MeshPipelines; SETS]) -> Self {
        let (order, primers, whole, culled) = Default::default();
        Self { pipelines, order, primers, coverage: None, arranged: None, whole, culled }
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
        self.primers.clear();
        let mut seen = [0_u128; SETS];
        for draw in &mut self.order {
            let Some(variant) = self.pipelines[draw.set].provide(scene, draw)? else {
                draw.is_idle = true;
                continue;
            };
            draw.variant = variant;
            if seen[draw.set] >> variant & 1 == 0 {
                seen[draw.set] |= 1 << variant;
                self.primers.push(*draw);
            }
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
            let mut drawn = self.order.iter().filter(|draw| !draw.is_idle);
            drawn.try_for_each(|draw| {
                self.pipelines[draw.set].push(list, scene, draw, self.coverage, 1)
            })
        })
    }

    /// Refuses the view of another revision, past whose transforms the draws could reach.
    pub fn check(&self, view: &View, what: &'static str) -> Result<Stamp> {
        let arranged = self.arranged.filter(|(revision, _)| *revision == view.revision.objects);
        arranged.map(|(_, sequence)| sequence).ok_or(Error::NotPrepared { what })
    }

    pub fn is_empty(&self) -> bool {
        self.order.is_empty()
    }

    /// With a scene, the draws that may touch `volume`. With none, those of `list_all`.
    ///
    /// Each pipeline that culling leaves unused gets a draw of no instances. The pass then has the
    /// same plan, pipelines and descriptor sets whatever comes within the volume.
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
            let is_chosen = |draw: &MeshDraw| {
                !draw.is_idle
                    && (self.pipelines[draw.set].may_displace
                        || volume.may_touch(boxes[draw.instance.first_transform as usize]))
            };
            let mut used = [0_u128; SETS];
            let chosen = (0..self.order.len() + self.primers.len()).map(|index| {
                let (draw, is_primer) = self.listed(index);
                if is_primer {
                    return used[draw.set] >> draw.variant & 1 == 0;
                }
                let is_chosen = is_chosen(draw);
                used[draw.set] |= u128::from(is_chosen) << draw.variant;
                is_chosen
            });
            selection.choose(sequence, chosen, |list, index| {
                let (draw, is_primer) = self.listed(index);
                self.pipelines[draw.set].push(list, scene, draw, self.coverage, (!is_primer).into())
            })
        })
    }

    /// Counts through the order and then the primers, and says whether it is one of those.
    fn listed(&self, index: usize) -> (&MeshDraw, bool) {
        match index.checked_sub(self.order.len()) {
            Some(index) => (&self.primers[index], true),
            None => (&self.order[index], false),
        }
    }
}
