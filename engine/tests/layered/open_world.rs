//! A small frame with what a large game's has besides, as far as the device has it.

use framefuse::vk::{BuildAccelerationStructureFlagsKHR as Flags, Format};
use framefuse::{
    AccelerationStructure, Device, Draw, Feature, Geometry, GeometryData, RasterPipeline, Region,
    Renderer, Result, Sampler, StaticBuffer, Texture, TextureTable,
};

use crate::kit::*;

/// Streaming, a texel buffer, an array, programmable blending, a sampled image that merges, a table
/// whose texture changes with each frame, and a structure that is built and compacted.
pub struct OpenWorld {
    paint: RasterPipeline,
    blend: RasterPipeline,
    double: RasterPipeline,
    terrain: Texture,
    gain: StaticBuffer,
    table: Option<(TextureTable, RasterPipeline)>,
    structure: Option<AccelerationStructure>,
}

impl OpenWorld {
    pub fn new(device: &Device) -> Result<Self> {
        let has = |feature| device.capabilities().has(feature);
        let paint = cover(
            "layout(binding = 0) uniform usampler2D terrain[2]; layout(binding = 1) uniform usamplerBuffer ones;
             layout(binding = 2) uniform Gain { uint gain; }; layout(location = 0) out uint value;
             void main() { value = texelFetch(terrain[1], ivec2(1), 0).x + gain * texelFetch(ones, 0).x; }",
        );
        let double = cover(
            "layout(binding = 0) uniform usampler2D before; layout(location = 0) out uint after;
             void main() { after = 2 * texelFetch(before, ivec2(gl_FragCoord.xy), 0).x; }",
        );
        let table = || -> Result<_> {
            let add = cover(
                "#extension GL_EXT_nonuniform_qualifier : require
                 layout(set = 1, binding = 0) uniform usampler2D all[]; layout(push_constant) uniform P { uvec2 at; };
                 layout(location = 0) out uint sum;
                 void main() { sum = texelFetch(all[at.x], ivec2(0), 0).x + texelFetch(all[at.y], ivec2(0), 0).x; }",
            );
            let table = device.create_texture_table("table", 8)?;
            let add = device.create_raster_pipeline(add.layout_of(1, table.group()))?;
            Ok((table, add))
        };
        let rock = [Geometry::triangles(Format::R32G32B32_SFLOAT, 12, 3)];
        let structure =
            || device.create_acceleration_structure("rock", &rock, Flags::ALLOW_COMPACTION);
        Ok(Self {
            paint: device.create_raster_pipeline(paint)?,
            blend: device.create_raster_pipeline(integers(&[(0, "in0 + 1")]))?,
            double: device.create_raster_pipeline(double)?,
            terrain: device.create_texture("terrain", UINT, &[0u32; 64])?,
            gain: device.create_static_buffer("gain", &[0u32; 4])?,
            table: has(Feature::Bindless).then(table).transpose()?,
            structure: has(Feature::RayQueries).then(structure).transpose()?,
        })
    }

    /// Runs a frame, and checks a pixel.
    pub fn frame(&self, renderer: &mut Renderer, number: u32) -> Result<()> {
        let device = &renderer.device().clone();
        device.update_texture(&self.terrain, 0, 0, Region::new([1, 1], [1, 1]), &[number])?;
        device.update_static_buffer(&self.gain, 0, &[10 * number])?;
        let insert = |(table, _): &(TextureTable, _)| {
            table.insert(&device.create_texture("decal", UINT, &[number; 64])?, Sampler::NEAREST)
        };
        let decal = self.table.as_ref().map(insert).transpose()?;
        let outcome = self.draw(renderer, decal);
        self.table.iter().zip(decal).try_for_each(|((table, _), index)| table.remove(index))?;
        assert_eq!(outcome?, 2 * (11 * number + 1) + decal.map_or(0, |_| number));
        Ok(())
    }

    fn draw(&self, renderer: &mut Renderer, decal: Option<u32>) -> Result<u32> {
        let mut frame = renderer.begin_frame()?;
        let terrain = frame.import_texture("terrain", &self.terrain);
        let (ones, gain) =
            (frame.upload("ones", &[1u32]), frame.import_static_buffer("gain", &self.gain));
        let [lit, doubled, sum] = ["lit", "doubled", "sum"].map(|name| frame.image(name, UINT));
        let pass = frame.raster("paint").sampled(0, terrain, Sampler::NEAREST).elements([terrain]);
        pass.texel_buffer(1, ones, Format::R32_UINT)
            .uniform(2, gain)
            .color(0, lit)
            .fullscreen(&self.paint, &push(0, 0.0));
        frame.raster("blend").input(0, lit).color(0, lit).fullscreen(&self.blend, &push(0, 0.0));
        frame
            .raster("double")
            .sampled(0, lit, Sampler::NEAREST)
            .color(0, doubled)
            .fullscreen(&self.double, &push(0, 0.0));
        if let Some(((table, add), decal)) = self.table.as_ref().zip(decal) {
            frame.raster("add").reads(doubled).color(0, sum).record(move |commands| {
                let at = [decal, commands.index_in(table, doubled, Sampler::NEAREST)?];
                commands.draw(&Draw::new(add, 0..3).group(1, table.group()).push(&at))
            });
        }
        let compaction = self.structure.as_ref().map(|structure| {
            let rock = frame.import_acceleration_structure("rock", structure);
            let corners =
                frame.upload("corners", &[[0.0, 0.0, 0.0], [1.0, 0.0, 0.0], [0.0, 1.0, 0.0f32]]);
            frame.build_acceleration_structure("build", rock, &[GeometryData::new(corners, 0)]);
            frame.measure_compaction(rock)
        });
        let picture = frame.read_image(if decal.is_some() { sum } else { doubled });
        frame.submit()?;
        compaction.map(|own| own.create_target("small rock")).transpose()?;
        Ok(bytemuck::pod_read_unaligned(&picture.wait()?[..4]))
    }
}
