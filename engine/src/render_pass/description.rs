//! A scope in the terms of a render pass: images with both aspects, and references by number.

use ash::vk::{
    self, AttachmentLoadOp as Load, AttachmentStoreOp as Store, ImageAspectFlags as Aspects,
    ImageLayout as Layout,
};

use crate::format;
use crate::plan::{
    Access, Attachment, Declaration, InputMode, LoadReason, Reference, RenderPass, ResourceIndex,
    Scope, Subresources,
};
use crate::resource::ViewKey;

/// One attachment of the render pass. Each pair is for colour or depth, and for stencil.
pub(super) struct PassImage {
    pub resource: ResourceIndex,
    pub view: ViewKey,
    pub samples: u32,
    pub layouts: [Layout; 2],
    pub ops: [(Load, Store); 2],
    /// The numbers of its clear values.
    pub clears: [Option<u32>; 2],
}

#[derive(Clone, Copy)]
pub(super) struct ImageReference {
    /// A position in [`Description::images`].
    pub image: u32,
    pub layouts: [Layout; 2],
    pub aspects: Aspects,
}

#[derive(Default)]
pub(super) struct SubpassReferences {
    /// By location. Like `inputs`, it can have gaps.
    pub colors: Vec<Option<ImageReference>>,
    /// Empty, or as long as `colors`.
    pub resolves: Vec<Option<ImageReference>>,
    pub inputs: Vec<Option<ImageReference>>,
    pub depth: Option<ImageReference>,
    pub depth_resolve: Option<(ImageReference, [vk::ResolveModeFlags; 2])>,
    pub preserved: Vec<u32>,
}

pub(super) struct Description<'a> {
    pub images: Vec<PassImage>,
    pub subpasses: Vec<SubpassReferences>,
    pub view_mask: u32,
    pub plan: &'a RenderPass,
}

fn plane(range: Subresources) -> usize {
    usize::from(range.aspects == Aspects::STENCIL)
}

fn place(list: &mut Vec<Option<ImageReference>>, at: u32, reference: ImageReference) {
    list.resize(list.len().max(at as usize + 1), None);
    list[at as usize] = Some(reference);
}

impl<'a> Description<'a> {
    pub fn new(declaration: &Declaration, scope: &Scope, plan: &'a RenderPass) -> Self {
        // A colour slot, even an empty one, spares lavapipe 25.0 a fault.
        let empty = |_| SubpassReferences { colors: vec![None], ..Default::default() };
        let subpasses = scope.subpasses.iter().map(empty).collect();
        let mut all = Self { images: Vec::new(), subpasses, view_mask: scope.view_mask, plan };
        let mut first = 0;
        for aspects in scope.attachments_by_image() {
            let image = all.add_image(declaration, aspects);
            let is_half_sampled = scope.half_sampled(declaration) == Some(aspects[0].resource);
            let complete = |mut layouts: [Layout; 2]| {
                if is_half_sampled {
                    layouts[1 - plane(aspects[0].range)] = Layout::READ_ONLY_OPTIMAL;
                }
                layouts
            };
            let outer = &mut all.images[image as usize].layouts;
            *outer = complete(*outer);
            for (at, subpass) in scope.subpasses.iter().enumerate() {
                let own = &plan.references[at][first..first + aspects.len()];
                let references = &mut all.subpasses[at];
                let [Reference::Used(layout), Reference::Used(last)] = [own[0], own[own.len() - 1]]
                else {
                    references.preserved.extend((own[0] == Reference::Preserved).then_some(image));
                    continue;
                };
                for used in declaration
                    .uses(subpass.pass)
                    .iter()
                    .filter(|used| aspects.iter().any(|own| own.serves(used)))
                {
                    let reference = ImageReference {
                        image,
                        layouts: complete([layout, last]),
                        aspects: used.range.aspects,
                    };
                    match used.access {
                        Access::Color(location) | Access::Coverage(location) => {
                            place(&mut references.colors, location, reference)
                        }
                        Access::DepthWrite | Access::DepthRead => {
                            references.depth = Some(reference)
                        }
                        Access::Input(index) if subpass.inputs == InputMode::Local => {
                            place(&mut references.inputs, index, reference)
                        }
                        _ => {}
                    }
                }
            }
            all.add_resolve(declaration, scope, aspects, image);
            first += aspects.len();
        }
        for subpass in all.subpasses.iter_mut().filter(|own| !own.resolves.is_empty()) {
            subpass.resolves.resize(subpass.colors.len(), None);
        }
        all
    }

    /// An aspect that the scope leaves alone keeps its contents, and shares the other's layout.
    fn push(
        &mut self,
        declaration: &Declaration,
        resource: ResourceIndex,
        range: Subresources,
        format: vk::Format,
        layout: Layout,
    ) -> u32 {
        let whole = format::aspects(format);
        let keep = |aspects: Aspects| {
            if whole.intersects(aspects) {
                (Load::LOAD, Store::NONE)
            } else {
                (Load::DONT_CARE, Store::DONT_CARE)
            }
        };
        self.images.push(PassImage {
            resource,
            view: ViewKey::flat(range.with_aspects(whole)).in_format(format),
            samples: declaration.image(resource).samples,
            layouts: [layout; 2],
            ops: [keep(!Aspects::STENCIL), keep(Aspects::STENCIL)],
            clears: [None; 2],
        });
        self.images.len() as u32 - 1
    }

    fn add_image(&mut self, declaration: &Declaration, aspects: &[Attachment]) -> u32 {
        let Attachment { resource, range, format, layout, .. } = aspects[0];
        let position = self.push(declaration, resource, range, format, layout);
        let image = &mut self.images[position as usize];
        for own in aspects {
            let plane = plane(own.range);
            (image.layouts[plane], image.ops[plane]) =
                (own.layout, (own.load.op(), own.store.op()));
            if let LoadReason::Cleared(value) = own.load {
                image.clears[plane] = Some(value);
            }
        }
        position
    }

    /// Nothing writes an attachment once it is resolved, so the last subpass that asks can do it all.
    fn add_resolve(
        &mut self,
        declaration: &Declaration,
        scope: &Scope,
        aspects: &[Attachment],
        source: u32,
    ) {
        let resolves = || aspects.iter().filter_map(|own| own.resolve);
        let Some(target) = resolves().next() else { return };
        let image =
            self.push(declaration, target.resource, target.range, aspects[0].format, target.layout);
        let mut modes = [vk::ResolveModeFlags::NONE; 2];
        for resolve in resolves() {
            modes[plane(resolve.range)] = resolve.mode;
            self.images[image as usize].ops[plane(resolve.range)] = (Load::DONT_CARE, Store::STORE);
        }
        let asks = |subpass: &crate::plan::Subpass| {
            let uses = declaration.uses(subpass.pass);
            uses.iter().any(|used| matches!(used.access, Access::Resolve(from, _) if aspects.iter().any(|own| own.serves(&uses[from as usize]))))
        };
        let references = &mut self.subpasses
            [scope.subpasses.iter().rposition(asks).expect("a pass declares each resolve")];
        let reference =
            ImageReference { image, layouts: [target.layout; 2], aspects: target.range.aspects };
        match references.colors.iter().position(|own| own.is_some_and(|own| own.image == source)) {
            Some(location) => place(&mut references.resolves, location as u32, reference),
            None => references.depth_resolve = Some((reference, modes)),
        }
    }

    /// A digest of all that render passes must share to share pipelines, which is everything but
    /// their layouts, loads and stores. It is 128-bit FNV-1a, and so the same in every run.
    pub fn compatibility(&self) -> u128 {
        let mut digest = 0x6c62272e_07bb0142_62b82175_6295c58d_u128;
        let mut add = |words: &[u64]| {
            for byte in [words.len() as u64].iter().chain(words).flat_map(|word| word.to_le_bytes())
            {
                digest = (digest ^ u128::from(byte)).wrapping_mul(1 << 88 | 0x13b);
            }
        };
        let number = |own: &Option<ImageReference>| {
            own.map_or(u64::MAX, |own| u64::from(own.image) << 32 | u64::from(own.aspects.as_raw()))
        };
        add(&[self.view_mask.into(), self.images.len() as u64, self.subpasses.len() as u64]);
        self.images
            .iter()
            .for_each(|image| add(&[image.view.format.as_raw() as u64, image.samples.into()]));
        for subpass in &self.subpasses {
            for list in [&subpass.colors, &subpass.resolves, &subpass.inputs] {
                add(&Vec::from_iter(list.iter().map(number)));
            }
            let (target, modes) = subpass.depth_resolve.unzip();
            let [depth, stencil] = modes.unwrap_or_default().map(|mode| mode.as_raw().into());
            add(&[number(&subpass.depth), number(&target), depth, stencil]);
            add(&Vec::from_iter(subpass.preserved.iter().map(|&image| image.into())));
        }
        for own in &self.plan.dependencies {
            let [from, to] =
                [own.from, own.to].map(|subpass| subpass.map_or(u64::MAX, |at| at as u64));
            let masks = own.dependency;
            add(&[
                from,
                to,
                masks.src_stages.as_raw(),
                masks.src_access.as_raw(),
                masks.dst_stages.as_raw(),
                masks.dst_access.as_raw(),
            ]);
        }
        digest
    }
}
