//! The descriptor set that the engine writes from a pass's declaration.

use std::sync::Arc;

use ash::vk;

use super::pass_resources::PassResources;
use crate::error::Result;
use crate::pipeline::DescriptorSource;
use crate::plan::{Memory, Use};
use crate::resource::{Descriptor, DescriptorSet, SetLayout};

/// The graph's descriptor set of one pass, in one layout.
pub(super) struct GraphSet {
    pub layout: Arc<SetLayout>,
    /// A position in the layout's entries, an array element, and what goes there.
    sources: Vec<(usize, u32, DescriptorSource)>,
    /// The positions in `sources` of those that can differ from frame to frame.
    externals: Vec<(usize, Use)>,
    /// With externals, one for each frame in flight, with the identity of each. Otherwise one in all.
    copies: Vec<Option<(DescriptorSet, Vec<[u64; 3]>)>>,
}

impl GraphSet {
    pub fn new(pass: &PassResources<'_>, layout: &Arc<SetLayout>) -> Result<Self> {
        let (mut sources, mut externals) = (Vec::new(), Vec::new());
        for (position, entry) in layout.entries.iter().enumerate() {
            for element in 0..entry.count {
                let source = pass.compatibility().source(entry, element)?;
                if let DescriptorSource::Use(used) = source
                    && pass.plan.resources[used.resource.index()].memory == Memory::External
                {
                    externals.push((sources.len(), used));
                }
                sources.push((position, element, source));
            }
        }
        Ok(Self { layout: layout.clone(), sources, externals, copies: Vec::new() })
    }

    /// The set for this frame, and whether other frames have others. Only descriptors whose
    /// resource has changed are written.
    #[inline]
    pub fn current(&mut self, pass: &PassResources<'_>) -> Result<(vk::DescriptorSet, bool)> {
        let copy = if self.externals.is_empty() { 0 } else { pass.slot };
        if self.copies.get(copy).is_none_or(Option::is_none) {
            self.add_copy(pass, copy)?;
        }
        let (set, written) = self.copies[copy].as_mut().expect("it has just been added");
        for ((source, used), written) in self.externals.iter().zip(written) {
            let identity = pass.backings[used.resource.index()].identity();
            if *written != identity {
                // The slot's last frame has finished, and this one binds the set only after this call.
                write(pass, set, self.sources[*source])?;
                *written = identity;
            }
        }
        Ok((set.raw, !self.externals.is_empty()))
    }

    #[cold]
    fn add_copy(&mut self, pass: &PassResources<'_>, copy: usize) -> Result<()> {
        let set = self.layout.allocate(pass.gpu)?;
        self.sources.iter().try_for_each(|&source| write(pass, &set, source))?;
        let identity = |(_, used): &(_, Use)| pass.backings[used.resource.index()].identity();
        self.copies.resize_with(self.copies.len().max(copy + 1), || None);
        self.copies[copy] = Some((set, self.externals.iter().map(identity).collect()));
        Ok(())
    }
}

/// Nothing may be using `set`.
fn write(
    pass: &PassResources<'_>,
    set: &DescriptorSet,
    (position, element, source): (usize, u32, DescriptorSource),
) -> Result<()> {
    let entry = &set.layout.entries[position];
    let descriptor = match source {
        DescriptorSource::Sampler(sampler) => Descriptor::Image(
            vk::DescriptorImageInfo::default().sampler(pass.gpu.sampler(sampler)?),
        ),
        DescriptorSource::Use(used) => pass.descriptor(entry, &used)?,
    };
    // SAFETY: the source was checked against the entry, and both callers hold an idle set.
    unsafe { set.write(entry, element, &descriptor) };
    Ok(())
}
