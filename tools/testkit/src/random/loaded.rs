//! A random frame with its objects on a device, and the frames that fill, run and read it.

use framefuse::{
    AnyResource, BindGroup, Buffer, Device, DrawList, Frame, Image, ImageDesc, ImageKind, Readback,
    Result, Sampler, Texture, vk,
};

use super::commands::Commands;
use super::contents::Contents;
use super::declare::Handles;
use super::evaluate::evaluate;
use super::frame::{Origin, Pass, RandomFrame, Work};
use super::pipelines::Pipelines;
use super::program::Route;

enum Object {
    Image(Image),
    Buffer(Buffer),
    Texture(Texture),
}

impl Object {
    fn bring(&self, frame: &mut Frame<'_>, name: &str) -> AnyResource {
        match self {
            Self::Image(image) => frame.import_image(name, image).into(),
            Self::Buffer(buffer) => frame.import_buffer(name, buffer).into(),
            Self::Texture(texture) => frame.import_texture(name, texture).into(),
        }
    }
}

pub(super) struct Loaded<'r> {
    pub initial: Contents<'r>,
    /// Indexed by resource. A texture is made by the first run, which then carries its upload.
    objects: Vec<Option<Object>>,
    /// For each run so far, whether the frame before it was a run of this one too.
    pub runs: Vec<bool>,
}

impl<'r> Loaded<'r> {
    /// Creates each import, and declares what fills it and leaves it in its start state. Some
    /// images come from `hosted`.
    pub fn new(
        random: &'r RandomFrame,
        frame: &mut Frame<'_>,
        mut hosted: impl FnMut(ImageDesc) -> Result<Image>,
    ) -> Result<Self> {
        let (initial, mut objects) = (Contents::initial(random), Vec::new());
        for (index, resource) in random.resources.iter().enumerate() {
            let Origin::Imported { start, .. } = resource.origin else {
                objects.push(None);
                continue;
            };
            let (whole, desc, device) =
                (resource.whole(index), resource.declared(), frame.device());
            let is_hosted = desc.kind == ImageKind::Flat
                && desc.view_format.is_none()
                && (random.seed + index as u64) % 3 == 1;
            let object = match resource.is_buffer {
                true => Object::Buffer(device.create_buffer("import", resource.bytes(&whole))?),
                false if is_hosted => Object::Image(hosted(desc)?),
                false => Object::Image(device.create_image("import", desc)?),
            };
            let id = object.bring(frame, "import");
            for view in resource.copied_parts(index).iter().filter(|_| resource.starts_filled()) {
                let bytes = frame.upload("bytes", &initial.pack(view));
                match random.select(id, view) {
                    AnyResource::Image(image) => {
                        frame.transfer("fill").copy_buffer_to_image(bytes, image)
                    }
                    AnyResource::Buffer(buffer) => {
                        frame.transfer("fill").copy_buffer(bytes, buffer)
                    }
                    other => unreachable!("{other:?}"),
                }
            }
            if resource.starts_filled() {
                frame.export(id, start);
            }
            objects.push(Some(object));
        }
        Ok(Self { initial, objects, runs: Vec::new() })
    }

    /// Declares the frame itself. `lists` is empty, and holds its draws from now on.
    pub fn declare<'a>(
        &mut self,
        frame: &mut Frame<'a>,
        pipelines: &mut Pipelines,
        lists: &'a mut Vec<DrawList>,
        repeats: bool,
    ) -> Result<()>
    where
        'r: 'a,
    {
        let (random, device) = (self.initial.frame, &frame.device().clone());
        let handles = self.declare_resources(frame, repeats)?;
        let traces = random.passes.iter().any(|pass| pass.wall.is_some());
        let scenery = traces.then(|| pipelines.scenery(device)).transpose()?;
        let scenery = scenery.map(|own| (own.import(frame), own));
        let handles = Handles { scene: scenery.as_ref().map(|([_, top], _)| *top), ..handles };
        let mut all = Vec::new();
        for pass in &random.passes {
            let own = Commands::new(device, pipelines, &handles, pass, self.group(device, pass)?)?;
            lists.push(own.draws(None));
            all.push(own);
        }
        for (index, ((pass, list), own)) in random.passes.iter().zip(&*lists).zip(all).enumerate() {
            let name = &format!("p{index}");
            if let Some(((ids, scenery), wall)) = scenery.as_ref().zip(pass.wall) {
                scenery.change(frame, *ids, wall);
            }
            match &pass.work {
                Work::Raster { canvas, draws, .. } => {
                    let builder = handles.raster(frame.raster(name), pass, *canvas);
                    match draws.first().map(|draw| draw.salt % 3) {
                        None => {}
                        Some(_) if own.has_unbound() => {
                            builder.record(move |commands| own.draw(commands))
                        }
                        Some(0) => builder.record(|commands| commands.draws(list)),
                        Some(_) => builder.draws(list),
                    }
                }
                Work::Compute { .. } => handles
                    .compute(frame.compute(name), pass)
                    .record(move |commands| own.dispatch(commands)),
                _ => handles.transfer(frame.transfer(name), pass),
            }
        }
        Ok(())
    }

    /// The bind group of the images that `pass` reaches through one.
    fn group(&self, device: &Device, pass: &Pass) -> Result<Option<BindGroup>> {
        let mut builder = None;
        for (binding, used) in (0..).zip(&pass.uses) {
            let object = &self.objects[used.view.resource];
            if let (Route::Group, Some(Object::Image(image))) = (pass.route(binding), object) {
                let own = (builder.unwrap_or_else(|| device.bind_group("group")))
                    .image(binding, image, Some(Sampler::NEAREST))
                    .view_type(binding, vk::ImageViewType::TYPE_2D_ARRAY);
                builder =
                    Some(used.format.iter().fold(own, |own, &to| own.view_format(binding, to)));
            }
        }
        builder.map(|builder| builder.build()).transpose()
    }

    fn declare_resources(&mut self, frame: &mut Frame<'_>, repeats: bool) -> Result<Handles<'r>> {
        let (random, mut ids) = (self.initial.frame, Vec::new());
        for (index, (resource, object)) in
            random.resources.iter().zip(&mut self.objects).enumerate()
        {
            let (name, whole, desc) =
                (&format!("r{index}"), resource.whole(index), resource.declared());
            let id = match (&*object, resource.origin, resource.is_buffer) {
                (Some(object), ..) => object.bring(frame, name),
                (_, Origin::Constant, true) => {
                    frame.upload(name, &self.initial.pack(&whole)).into()
                }
                (_, Origin::Constant, false) => {
                    let texels = self.initial.pack(&whole);
                    let texture = frame.device().create_texture(name, desc, &texels)?;
                    object.insert(Object::Texture(texture)).bring(frame, name)
                }
                (_, Origin::Previous | Origin::Current, _) => {
                    let history = frame.history(&format!("history {}", random.seed), desc);
                    assert_eq!(history.valid, repeats, "whether the history is valid");
                    let is_previous = resource.origin == Origin::Previous;
                    if is_previous { history.previous } else { history.current }.into()
                }
                (_, _, true) => frame.buffer(name, resource.bytes(&whole)).into(),
                (_, _, false) => frame.image(name, desc).into(),
            };
            if let Origin::Imported { end: Some(end), .. } = resource.origin {
                frame.export(id, end);
            }
            ids.push(id);
        }
        Ok(Handles { frame: random, ids, scene: None })
    }

    /// Declares a read-back of each result.
    pub fn read(&self, frame: &mut Frame<'_>) -> Vec<Readback> {
        let random = self.initial.frame;
        let results = random.results.iter().map(|view| {
            let import = self.objects[view.resource].as_ref().expect("results lie in imports");
            match random.select(import.bring(frame, "result"), view) {
                AnyResource::Image(image) => frame.read_image(image),
                AnyResource::Buffer(buffer) => frame.read_buffer(buffer),
                other => unreachable!("{other:?}"),
            }
        });
        results.collect()
    }

    /// What the CPU says that the results hold by now.
    pub fn expected(&self) -> Vec<Vec<u8>> {
        evaluate(self.initial.frame, &self.runs)
    }
}
