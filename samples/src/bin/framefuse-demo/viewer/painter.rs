//! Drawing egui's triangles as a pass of the frame.

use std::collections::HashMap;
use std::mem::offset_of;
use std::ops::Range;

use egui::epaint::{ImageDelta, Primitive, Vertex};
use egui::{ClippedPrimitive, ColorImage, ImageData, Rect, TextureId, TexturesDelta};
use framefuse::vk::{self, Format};
use framefuse::{
    BindGroup, Blend, Device, Draw, Frame, ImageDesc, ImageId, RasterPipeline, RasterPipelineDesc,
    Result, Sampler, Shader,
};

pub struct Painter {
    device: Device,
    pipeline: RasterPipeline,
    textures: HashMap<TextureId, Texture>,
    /// egui lets go of these once the meshes below have been drawn.
    expiring: Vec<TextureId>,
    vertices: Vec<Vertex>,
    indices: Vec<u32>,
    meshes: Vec<Mesh>,
    pixels_per_point: f32,
}

/// It is uploaded whole at each change. Changes are rare, and a constant needs no pass or barrier.
struct Texture {
    image: ColorImage,
    group: BindGroup,
}

struct Mesh {
    texture: TextureId,
    clip: Rect,
    indices: Range<u32>,
    base_vertex: i32,
}

impl Painter {
    pub fn new(device: &Device) -> Result<Self> {
        let vertex = Shader::from_bytes(include_bytes!("shaders/overlay.vert.spv"))?;
        let fragment = Shader::from_bytes(include_bytes!("shaders/overlay.frag.spv"))?;
        let attributes = [
            (0, Format::R32G32_SFLOAT, offset_of!(Vertex, pos) as u32),
            (1, Format::R32G32_SFLOAT, offset_of!(Vertex, uv) as u32),
            (2, Format::R8G8B8A8_UNORM, offset_of!(Vertex, color) as u32),
        ];
        let desc = RasterPipelineDesc::new("overlay", &vertex, &fragment)
            .vertex_buffer(0, size_of::<Vertex>() as u32, &attributes)
            .blend(0, Blend::PREMULTIPLIED);
        Ok(Self {
            device: device.clone(),
            pipeline: device.create_raster_pipeline(desc)?,
            textures: HashMap::new(),
            expiring: Vec::new(),
            vertices: Vec::new(),
            indices: Vec::new(),
            meshes: Vec::new(),
            pixels_per_point: 1.0,
        })
    }

    /// Takes over the output of one run of egui.
    pub fn prepare(
        &mut self,
        changes: TexturesDelta,
        primitives: &[ClippedPrimitive],
        pixels_per_point: f32,
    ) -> Result<()> {
        for id in std::mem::replace(&mut self.expiring, changes.free) {
            self.textures.remove(&id);
        }
        changes.set.iter().try_for_each(|(id, change)| self.change_texture(*id, change))?;

        self.vertices.clear();
        self.indices.clear();
        self.meshes.clear();
        for ClippedPrimitive { clip_rect, primitive } in primitives {
            let Primitive::Mesh(mesh) = primitive else { continue };
            let first = self.indices.len() as u32;
            self.meshes.push(Mesh {
                texture: mesh.texture_id,
                clip: *clip_rect * pixels_per_point,
                indices: first..first + mesh.indices.len() as u32,
                base_vertex: self.vertices.len() as i32,
            });
            self.vertices.extend(&mesh.vertices);
            self.indices.extend(&mesh.indices);
        }
        self.pixels_per_point = pixels_per_point;
        Ok(())
    }

    fn change_texture(&mut self, id: TextureId, change: &ImageDelta) -> Result<()> {
        let ImageData::Color(patch) = &change.image;
        let image = match change.pos.zip(self.textures.remove(&id)) {
            Some(([x, y], Texture { mut image, .. })) => {
                let rows = image.pixels.chunks_exact_mut(image.size[0]).skip(y);
                for (row, new) in rows.zip(patch.pixels.chunks_exact(patch.width().max(1))) {
                    row[x..x + new.len()].copy_from_slice(new);
                }
                image
            }
            None => ColorImage::clone(patch),
        };
        let desc = ImageDesc::new(Format::R8G8B8A8_UNORM, image.size.map(|edge| edge as u32));
        let texture = self.device.create_texture("overlay", desc, &image.pixels)?;
        let group = self.device.bind_group("overlay").sampled(0, &texture, Sampler::LINEAR);
        self.textures.insert(id, Texture { image, group: group.build()? });
        Ok(())
    }

    /// Declares the pass, named `overlay`, unless there is nothing to draw.
    pub fn add_to<'a>(&'a self, frame: &mut Frame<'a>, target: ImageId) -> Result<()> {
        if self.meshes.is_empty() {
            return Ok(());
        }
        let desc = frame.image_desc(target)?;
        let [width, height] = desc.size().map(|edge| edge as f32);
        let is_srgb = matches!(desc.format, Format::B8G8R8A8_SRGB | Format::R8G8B8A8_SRGB);
        let points = |pixels: f32| (pixels / self.pixels_per_point).to_bits();
        let screen = [points(width), points(height), is_srgb.into()];
        let vertices = frame.upload("overlay vertices", &self.vertices);
        let indices = frame.upload("overlay indices", &self.indices);

        frame
            .raster("overlay")
            .color(0, target)
            .pipeline(&self.pipeline)
            .allow_render_pass()
            .record(move |commands| {
                for mesh in &self.meshes {
                    let Some(texture) = self.textures.get(&mesh.texture) else { continue };
                    let draw = Draw::new(&self.pipeline, mesh.indices.clone())
                        .vertex_buffer(0, vertices, 0)
                        .index_buffer(indices, 0, vk::IndexType::UINT32)
                        .base_vertex(mesh.base_vertex)
                        .group(1, &texture.group)
                        .scissor(scissor(mesh.clip, width, height));
                    commands.draw(&draw.push(&screen))?;
                }
                Ok(())
            });
        Ok(())
    }
}

fn scissor(clip: Rect, width: f32, height: f32) -> vk::Rect2D {
    let [min, max] = [clip.min, clip.max]
        .map(|corner| corner.round().clamp(egui::Pos2::ZERO, egui::pos2(width, height)));
    // A cast makes a negative extent zero.
    let extent = vk::Extent2D { width: (max.x - min.x) as u32, height: (max.y - min.y) as u32 };
    vk::Rect2D { offset: vk::Offset2D { x: min.x as i32, y: min.y as i32 }, extent }
}
