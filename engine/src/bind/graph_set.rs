//! The descriptor set that the engine writes from a pass's declaration.

use std::sync::Arc;

use ash::vk;

use super::pass_resources::PassResources;
use crate::device::{MemoryLocation, Owned};
use crate::error::Result;
use crate::pipeline::DescriptorSource;
use crate::plan::{Memory, Use};
use crate::resource::{BufferObject, BufferSpec, Descriptor, DescriptorSet, SetLayout};

/// The graph's descriptor set of one pass, in one layout.
pub(super) struct GraphSet {
    pub layout: Arc<SetLayout>,
    /// A position in the layout's entries, an array element, and what goes there.
    sources: Vec<(usize, u32, DescriptorSource)>,
    /// The positions in `sources` of those that can differ from frame to frame.
    externals: Vec<(usize, Use)>,
    /// With externals, one for each frame in flight. Otherwise one in all.
    copies: Vec<Option<Written>>,
}

struct Written {
    set: DescriptorSet,
    /// For each external.
    identities: Vec<[u64; 3]>,
    /// For each source.
    held: Vec<Held>,
}

/// What was made for one descriptor.
#[derive(Default)]
struct Held {
    view: Option<Owned<vk::BufferView>>,
    buffer: Option<Arc<BufferObject>>,
}

impl GraphSet {
    pub fn new(pass: &PassResources<'_>, layout: &Arc<SetLayout>) -> Result<Self> {
        let (mut sources, mut externals) = (Vec::new(), Vec::new());
        for (position, entry) in layout.entries.iter().enumerate() {
            for element in 0..pass.compatibility().elements(entry)? {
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
        let Written { set, identities, held } =
            self.copies[copy].as_mut().expect("it has just been added");
        for ((source, used), written) in self.externals.iter().zip(identities) {
            let identity = pass.backings[used.resource.index()].identity();
            if *written != identity {
                // The slot's last frame has finished, and this one binds the set only after this call.
                write(pass, set, self.sources[*source], &mut held[*source])?;
                *written = identity;
            }
        }
        Ok((set.raw, !self.externals.is_empty()))
    }

    #[cold]
    fn add_copy(&mut self, pass: &PassResources<'_>, copy: usize) -> Result<()> {
        let set = self.layout.allocate(pass.gpu)?;
        let mut held = Vec::from_iter(self.sources.iter().map(|_| Held::default()));
        self.sources
            .iter()
            .zip(&mut held)
            .try_for_each(|(&source, held)| write(pass, &set, source, held))?;
        let identity = |(_, used): &(_, Use)| pass.backings[used.resource.index()].identity();
        self.copies.resize_with(self.copies.len().max(copy + 1), || None);
        self.copies[copy] =
            Some(Written { set, identities: self.externals.iter().map(identity).collect(), held });
        Ok(())
    }
}

/// Nothing may be using `set`.
fn write(
    pass: &PassResources<'_>,
    set: &DescriptorSet,
    (position, element, source): (usize, u32, DescriptorSource),
    held: &mut Held,
) -> Result<()> {
    let entry = &set.layout.entries[position];
    let descriptor = match source {
        DescriptorSource::Sampler(sampler) => Descriptor::Image(
            vk::DescriptorImageInfo::default().sampler(pass.gpu.sampler(sampler)?),
        ),
        DescriptorSource::Use(used) => pass.descriptor(entry, &used, &mut held.view)?,
        DescriptorSource::Extent(extent) => {
            let spec = BufferSpec {
                name: "extent of inputs",
                bytes: 16,
                usage: vk::BufferUsageFlags::UNIFORM_BUFFER,
                families: &[],
            };
            let buffer = held.buffer.insert(BufferObject::allocate(
                pass.gpu,
                &spec,
                MemoryLocation::Upload,
            )?);
            // SAFETY: the buffer is new, and is for upload.
            unsafe { buffer.write(0, bytemuck::bytes_of(&extent)) };
            Descriptor::Buffer(vk::DescriptorBufferInfo {
                buffer: buffer.raw,
                offset: 0,
                range: spec.bytes,
            })
        }
    };
    // SAFETY: the source was checked against the entry, and both callers hold an idle set.
    unsafe { set.write(entry, element, &descriptor) };
    Ok(())
}
