//! Render areas that change from frame to frame under one plan, as for dynamic resolution.
//!
//! A plan depends on which areas are equal and on which fill their attachments. Their sizes only
//! weigh its costs.

use ash::vk;
use foldhash::HashMap;

use crate::plan::{Declaration, PassIndex, Plan};

struct NamedArea {
    pass: PassIndex,
    /// `None` if the pass is culled.
    step: Option<usize>,
    /// The position of its value in [`RenderAreas::distinct`].
    class: usize,
}

/// An area, and the extent within which it lies.
type Class = ([u32; 2], [u32; 4]);

pub(super) struct RenderAreas {
    named: Vec<NamedArea>,
    /// In the order of their first passes.
    distinct: Vec<Class>,
    scratch: [Vec<Class>; 2],
    /// Whether they have ever differed from those that the plan was compiled with.
    pub have_moved: bool,
}

#[inline]
fn numbers(vk::Rect2D { offset, extent }: vk::Rect2D) -> [u32; 4] {
    [offset.x as u32, offset.y as u32, extent.width, extent.height]
}

#[inline]
fn rectangle([x, y, width, height]: [u32; 4]) -> vk::Rect2D {
    vk::Rect2D {
        offset: vk::Offset2D { x: x as i32, y: y as i32 },
        extent: vk::Extent2D { width, height },
    }
}

/// `None` if the area is not valid.
fn fills(([width, height], [x, y, across, down]): Class) -> Option<bool> {
    let fits = |start: u32, length: u32, edge| length > 0 && start.saturating_add(length) <= edge;
    (fits(x, across, width) && fits(y, down, height)).then_some([across, down] == [width, height])
}

impl RenderAreas {
    /// `largest` bounds the area of a pass that has no attachment.
    pub fn new(plan: &Plan, largest: u32) -> Self {
        let (declaration, steps) = (&plan.declaration, plan.step_of_each_pass());
        let (mut named, mut distinct, mut classes) = (Vec::new(), Vec::new(), HashMap::default());
        for pass in declaration.passes() {
            let Some(area) = declaration.area(pass) else { continue };
            let key = (declaration.common_extent(pass).unwrap_or([largest; 2]), numbers(area));
            let class = *classes.entry(key).or_insert_with(|| {
                distinct.push(key);
                distinct.len() - 1
            });
            named.push(NamedArea { pass, step: steps[pass.index()], class });
        }
        let scratch = [(); 2].map(|()| Vec::with_capacity(distinct.len()));
        Self { named, distinct, scratch, have_moved: false }
    }

    /// Takes the areas of a declaration that is otherwise the plan's, if the plan suits them.
    /// Returns whether they differ from the last ones.
    pub fn adopt(&mut self, declaration: &Declaration) -> Option<bool> {
        let [new, sorted] = &mut self.scratch;
        new.clear();
        for &NamedArea { pass, class, .. } in &self.named {
            let area = numbers(declaration.area(pass)?);
            match new.get(class) {
                Some(&(_, first)) if first != area => return None,
                Some(_) => {}
                None => new.push((self.distinct[class].0, area)),
            }
        }
        if *new == self.distinct {
            return Some(false);
        }
        sorted.clone_from(new);
        sorted.sort_unstable();
        let stay_distinct = sorted.windows(2).all(|pair| pair[0] != pair[1]);
        let fill_alike =
            new.iter().zip(&self.distinct).all(|(&new, &old)| fills(new) == fills(old));
        (stay_distinct && fill_alike).then(|| {
            std::mem::swap(new, &mut self.distinct);
            self.have_moved = true;
            true
        })
    }

    /// Each pass that names an area, with its step and that area.
    #[inline]
    pub fn iter(&self) -> impl Iterator<Item = (PassIndex, Option<usize>, vk::Rect2D)> {
        self.named
            .iter()
            .map(|named| (named.pass, named.step, rectangle(self.distinct[named.class].1)))
    }
}
