//! Drawing egui's triangles as a pass of the frame.

use std::fmt;
use std::mem::offset_of;
use std::ops::Range;

use egui::epaint::{Primitive, Vertex};
use egui::{ClippedPrimitive, Rect, TextureId, TexturesDelta};
use framefuse::vk::{self, Format};
use framefuse::{
    Blend, Device, Draw, Frame, Image, ImageId, RasterPipeline, RasterPipelineDesc, Sampler,
    Shader, Texture,
};

use crate::error::{Error, Result, require};
use crate::textures::{Bound, Textures, is_linear};

/// Holds the textures of one [`egui::Context`], and the triangles of its last run.
///
/// Images of sRGB and float formats are taken to hold linear light, and all others sRGB codes.
/// That goes for the target, and for the application's own textures.
pub struct Painter {
    pipeline: RasterPipeline,
    textures: Textures,
    vertices: Vec<Vertex>,
    indices: Vec<u32>,
    meshes: Vec<Mesh>,
    pixels_per_point: f32,
}

struct Mesh {
    texture: Bound,
    /// In pixels.
    clip: Rect,
    indices: Range<u32>,
    base_vertex: i32,
}

impl Painter {
    /// A painter with nothing to draw yet.
    ///
    /// # Errors
    /// If its pipeline cannot be made.
    pub fn new(device: &Device) -> Result<Self> {
        let shader = |spirv| Shader::from_bytes(spirv).map_err(framefuse::Error::from);
        let vertex = shader(include_bytes!("../shaders/overlay.vert.spv"))?;
        let fragment = shader(include_bytes!("../shaders/overlay.frag.spv"))?;
        let attributes = [
            (0, Format::R32G32_SFLOAT, offset_of!(Vertex, pos) as u32),
            (1, Format::R32G32_SFLOAT, offset_of!(Vertex, uv) as u32),
            (2, Format::R8G8B8A8_UNORM, offset_of!(Vertex, color) as u32),
        ];
        let desc = RasterPipelineDesc::new("overlay", &vertex, &fragment)
            .vertex_buffer(0, size_of::<Vertex>() as u32, &attributes)
            .blend(0, Blend::PREMULTIPLIED);
        Ok(Self {
            pipeline: device.create_raster_pipeline(desc)?,
            textures: Textures::new(device),
            vertices: Vec::new(),
            indices: Vec::new(),
            meshes: Vec::new(),
            pixels_per_point: 1.0,
        })
    }

    /// Lets egui show a texture of yours. Its colours must be premultiplied by their alpha, as egui's
    /// own are: the painter does not multiply them.
    ///
    /// # Errors
    /// If it is of another device, or cannot be sampled that way.
    pub fn add_texture(&mut self, texture: &Texture, sampler: Sampler) -> Result<TextureId> {
        Ok(self.textures.add(self.textures.bind_texture(texture, sampler)?))
    }

    /// Like [`add_texture`](Self::add_texture), for an image that frames draw to, such as an
    /// editor's viewport. The pass imports it, and sees what earlier passes drew there.
    ///
    /// # Errors
    /// If it is of another device, or cannot be sampled that way.
    pub fn add_image(&mut self, image: &Image, sampler: Sampler) -> Result<TextureId> {
        Ok(self.textures.add(self.textures.bind_image(image, sampler)?))
    }

    /// Lets go of a texture or an image that was added. What is already prepared still shows it.
    pub fn remove_texture(&mut self, id: TextureId) {
        self.textures.remove(id);
    }

    /// Takes over the output of one run of egui, in place of the last. Call it for every run, drawn
    /// or not, as each changes the textures that the run before left.
    ///
    /// # Errors
    /// If a texture cannot be made or changed, a mesh is unsound, or there is a paint callback.
    /// The first fault is returned, and all the rest is prepared. egui sends each change only once,
    /// so after memory has run out, call it again with the same output.
    pub fn prepare(
        &mut self,
        textures: &TexturesDelta,
        primitives: &[ClippedPrimitive],
        pixels_per_point: f32,
    ) -> Result<()> {
        let mut outcome = Ok(());
        for (id, change) in &textures.set {
            outcome = outcome.and(self.textures.change(*id, change));
        }
        self.vertices.clear();
        self.indices.clear();
        self.meshes.clear();
        self.pixels_per_point = pixels_per_point;
        for primitive in primitives {
            outcome = outcome.and(self.push(primitive));
        }
        // The meshes hold on to those that they need.
        textures.free.iter().for_each(|&id| self.textures.remove(id));
        outcome
    }

    fn push(&mut self, ClippedPrimitive { clip_rect, primitive }: &ClippedPrimitive) -> Result<()> {
        let Primitive::Mesh(mesh) = primitive else {
            let rule =
                "a paint callback is not run; draw to an image, and show that with `add_image`";
            return Err(Error::Output { rule });
        };
        let scale = self.pixels_per_point;
        require(scale > 0.0 && scale.is_finite(), "the pixels in a point must be above 0")?;
        let is_vertex = |&index: &u32| (index as usize) < mesh.vertices.len();
        require(mesh.indices.iter().all(is_vertex), "each index of a mesh must name a vertex")?;
        if mesh.indices.is_empty() {
            return Ok(());
        }
        let first = self.indices.len() as u32;
        self.meshes.push(Mesh {
            texture: self.textures.get(mesh.texture_id)?.clone(),
            clip: *clip_rect * scale,
            indices: first..first + mesh.indices.len() as u32,
            base_vertex: self.vertices.len() as i32,
        });
        self.vertices.extend(&mesh.vertices);
        self.indices.extend(&mesh.indices);
        Ok(())
    }

    /// Declares the pass, named `overlay`, unless there is nothing to draw. It blends over `target`,
    /// which the frame must have cleared or drawn to.
    ///
    /// # Errors
    /// If `target` is of another frame.
    pub fn add_to<'a>(&'a self, frame: &mut Frame<'a>, target: ImageId) -> Result<()> {
        let desc = frame.image_desc(target)?;
        if self.meshes.is_empty() {
            return Ok(());
        }
        let size = egui::Pos2::from(desc.size().map(|edge| edge as f32));
        let (points, target_is_linear) = (size / self.pixels_per_point, is_linear(desc.format));
        let vertices = frame.upload("overlay vertices", &self.vertices);
        let indices = frame.upload("overlay indices", &self.indices);
        let mut images = Vec::new();
        for image in self.meshes.iter().filter_map(|mesh| mesh.texture.image.as_ref()) {
            let image = frame.import_image("overlay image", image);
            if !images.contains(&image) {
                images.push(image);
            }
        }

        let pass = frame.raster("overlay").color(0, target).pipeline(&self.pipeline);
        let pass = images.into_iter().fold(pass, |pass, image| pass.reads(image));
        pass.allow_render_pass().record(move |commands| {
            for Mesh { texture, clip, indices: range, base_vertex } in &self.meshes {
                let Some(scissor) = scissor(*clip, size) else { continue };
                // `Screen` in the shaders.
                let screen = [
                    points.x.to_bits(),
                    points.y.to_bits(),
                    target_is_linear.into(),
                    texture.is_linear.into(),
                ];
                let draw = Draw::new(&self.pipeline, range.clone())
                    .vertex_buffer(0, vertices, 0)
                    .index_buffer(indices, 0, vk::IndexType::UINT32)
                    .base_vertex(*base_vertex)
                    .group(1, &texture.group)
                    .scissor(scissor);
                commands.draw(&draw.push(&screen))?;
            }
            Ok(())
        });
        Ok(())
    }
}

impl fmt::Debug for Painter {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Painter").field("meshes", &self.meshes.len()).finish_non_exhaustive()
    }
}

/// `None` if it holds no pixel of the target.
fn scissor(clip: Rect, size: egui::Pos2) -> Option<vk::Rect2D> {
    let [min, max] =
        [clip.min, clip.max].map(|corner| corner.round().clamp(egui::Pos2::ZERO, size));
    // A cast makes zero of what is negative, or no number.
    let extent = vk::Extent2D { width: (max.x - min.x) as u32, height: (max.y - min.y) as u32 };
    let offset = vk::Offset2D { x: min.x as i32, y: min.y as i32 };
    (extent.width > 0 && extent.height > 0).then_some(vk::Rect2D { offset, extent })
}
