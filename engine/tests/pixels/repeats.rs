//! A draw like the one before takes a short way, which must check, set and count as much as the long one.

use framefuse::vk::{self, ColorComponentFlags as Channels, Format};
use framefuse::{
    BindGroup, Draw, DrawList, Problem, RasterCommands, RasterPipeline, RasterPipelineDesc,
    Renderer, Result, StaticBuffer,
};
use framefuse_testkit::{Gpu, glsl};

use crate::kit::*;

/// A pipeline that takes a group, a buffer of each rate and push constants, with what it takes.
struct Mesh {
    pipeline: RasterPipeline,
    group: BindGroup,
    buffer: StaticBuffer,
}

const CONSTANTS: [u32; 2] = [1, 0];
const UINT16: vk::IndexType = vk::IndexType::UINT16;

impl Mesh {
    fn new(gpu: &Gpu) -> Self {
        let pipeline = cover(
            "PUSH layout(set = 1, binding = 0) uniform Group { uvec4 added; };
             layout(location = 0) out uint sum; void main() { sum = value + added.w; }",
        )
        .vertex_buffer(0, 4, &[(0, Format::R32_UINT, 0)])
        .instance_buffer(1, 4, &[(1, Format::R32_UINT, 0)])
        .on(gpu);
        let buffer = gpu.create_static_buffer("buffer", &[0u16, 1, 2, 0, 0, 0, 20, 0]).unwrap();
        Self {
            pipeline,
            group: gpu.bind_group("group").uniform(0, &buffer).build().unwrap(),
            buffer,
        }
    }

    fn ungrouped(&self, range: std::ops::Range<u32>) -> Draw<'_> {
        let draw = Draw::new(&self.pipeline, range).push(&CONSTANTS);
        draw.vertex_buffer(0, &self.buffer, 0).vertex_buffer(1, &self.buffer, 0)
    }

    fn draw(&self) -> Draw<'_> {
        self.ungrouped(0..3).group(1, &self.group)
    }
}

fn run(
    gpu: &Gpu,
    renderer: &mut Renderer,
    record: impl FnOnce(&mut RasterCommands<'_>) -> Result<()> + Send,
) -> Result<Vec<u32>> {
    let outcome = gpu.try_run(renderer, |frame| {
        let image = frame.image("image", UINT);
        frame.raster("draws").color(0, image).clear(image, [0u32; 4]).record(record);
        [frame.read_image(image)]
    })?;
    Ok(outcome.texels(0))
}

#[test]
fn a_mistake_is_refused_after_a_sound_draw_as_it_is_alone() {
    let (gpu, other) = (Gpu::new(), Gpu::new());
    // Made alike, so that the two devices would give their objects the same numbers if both counted from one.
    let (mesh, foreign) = (Mesh::new(&gpu), Mesh::new(&other));
    let short = gpu.create_static_buffer("short", &[0u32]).unwrap();
    let short = gpu.bind_group("short").uniform(0, &short).build().unwrap();
    let (sound, buffer) = (mesh.draw(), &mesh.buffer);
    let indexed = sound.index_buffer(buffer, 0, UINT16);
    let foreign_pipeline = Draw::new(&foreign.pipeline, 0..3)
        .group(1, &mesh.group)
        .vertex_buffer(0, buffer, 0)
        .vertex_buffer(1, buffer, 0);
    let cases = [
        (sound, foreign_pipeline.push(&CONSTANTS)),
        (sound, sound.group(1, &foreign.group)),
        (sound, sound.group(1, &short)),
        (sound, sound.group(9, &mesh.group)),
        (sound, mesh.ungrouped(0..3)),
        (sound, mesh.ungrouped(2..5).group(1, &mesh.group)),
        (sound, sound.instances(0..5)),
        (sound, sound.vertex_buffer(0, &foreign.buffer, 0)),
        (sound, sound.vertex_buffer(0, buffer, 2)),
        (sound, sound.vertex_buffer(0, buffer, 8)),
        (sound, sound.push(&0u32)),
        (sound, sound.push(&[0u32; 4])),
        (sound, sound.uniform_offset(256)),
        (sound, sound.coverage_to(0)),
        (sound, sound.stencil_reference(1)),
        (indexed, sound.index_buffer(&foreign.buffer, 0, UINT16)),
        (indexed, sound.index_buffer(buffer, 1, UINT16)),
        (indexed, sound.index_buffer(buffer, 12, UINT16)),
        (indexed, sound.index_buffer(buffer, 0, vk::IndexType::UINT8_EXT)),
        (indexed, indexed.instances(4..5)),
    ];
    let mut renderer = Renderer::new(&gpu);
    for (number, (before, mistake)) in cases.into_iter().enumerate() {
        let mut refusal = |draws: &[Draw<'_>]| {
            let outcome = run(&gpu, &mut renderer, |commands| {
                draws.iter().try_for_each(|draw| commands.draw(draw))
            });
            outcome.err().map(|error| (error.to_string(), error.problem().cloned()))
        };
        assert_eq!(refusal(&[before, before]), None);
        let alone: Option<(_, Option<Problem>)> = refusal(&[mistake]);
        assert!(alone.is_some(), "case {number} is no mistake");
        assert_eq!(refusal(&[before, before, mistake]), alone, "case {number}");
    }
}

#[test]
fn what_comes_between_two_like_draws_does_not_reach_the_second() {
    let gpu = Gpu::new();
    let (mesh, other) = (Mesh::new(&gpu), integers(&[(0, "7u")]).on(&gpu));
    let (other, mut list) = (Draw::new(&other, 0..3).push(&CONSTANTS), DrawList::default());
    list.push(&other);
    let corner = rectangle([0, 0], [1, 1]);
    type Commands<'a> = &'a (dyn Fn(&mut RasterCommands<'_>) -> Result<()> + Sync);
    let between: [Commands<'_>; 6] = [
        &|_| Ok(()),
        &|commands| commands.draw(&other),
        &|commands| commands.draws(&list),
        &|commands| commands.draw(&mesh.draw().scissor(corner)),
        &|commands| commands.draw(&mesh.draw().write_mask(0, Channels::empty())),
        &|commands| {
            // SAFETY: the buffer is recording, and the corner lies within the render area.
            #[allow(unsafe_code, reason = "it stands for a host's commands")]
            commands.raw(|raw| unsafe { gpu.raw().cmd_set_scissor_with_count(raw, &[corner]) });
            Ok(())
        },
    ];
    let mut renderer = Renderer::new(&gpu);
    for (number, between) in between.into_iter().enumerate() {
        let texels = run(&gpu, &mut renderer, |commands| {
            commands.draw(&mesh.draw())?;
            between(commands)?;
            commands.draw(&mesh.draw().push(&push(300, 0.0)))
        });
        assert_eq!(texels.unwrap(), picture(SIZE, |_, _| 320), "case {number}");
    }
}

#[test]
fn a_viewport_or_a_mask_reaches_a_draw_that_is_otherwise_like_the_last() {
    let gpu = Gpu::new();
    let mesh = Mesh::new(&gpu);
    let texels = run(&gpu, &mut Renderer::new(&gpu), |commands| {
        commands.draw(&mesh.draw())?;
        commands.draw(&mesh.draw().push(&push(50, 0.0)).write_mask(0, Channels::empty()))?;
        commands.draw(&mesh.draw().instances(0..0))?;
        commands.set_viewport(vk::Viewport::default().width(4.0).height(8.0).max_depth(1.0))?;
        commands.draw(&mesh.draw().push(&push(300, 0.0)))
    });
    assert_eq!(texels.unwrap(), picture(SIZE, |x, _| if x < 4 { 320 } else { 21 }));
}

#[test]
fn repeats_drop_the_padding_of_their_constants_and_are_counted_as_a_list_is() {
    let gpu = Gpu::new();
    let (mesh, other) = (Mesh::new(&gpu), integers(&[(0, "7u")]).on(&gpu));
    let (other, padded) = (Draw::new(&other, 0..3).push(&CONSTANTS), [300u32, 0, 9]);
    let (plain, indexed) = (mesh.draw(), mesh.draw().index_buffer(&mesh.buffer, 0, UINT16));
    let last = plain.push(&padded);
    let draws = [plain, plain, plain, indexed, indexed, other, other, plain.push(&[0u32; 3]), last];
    let (mut renderer, mut list) = (Renderer::new(&gpu), DrawList::default());
    draws.iter().for_each(|draw| list.push(draw));

    let texels =
        run(&gpu, &mut renderer, |commands| draws.iter().try_for_each(|draw| commands.draw(draw)));
    assert_eq!(texels.unwrap(), picture(SIZE, |_, _| 320));
    let one_by_one = *renderer.stats();
    let buffers = one_by_one.state.buffers;
    assert_eq!((one_by_one.draws, buffers.asked, buffers.emitted), (9, 16, 3));
    run(&gpu, &mut renderer, |commands| commands.draws(&list)).unwrap();
    assert_eq!(renderer.stats().state, one_by_one.state);
}

#[test]
fn each_repeat_draws_with_its_own_group_vertices_and_indices() {
    let gpu = Gpu::new();
    let vertex = glsl::vertex(
        "layout(push_constant) uniform P { uint x; }; layout(location = 0) in uint given; layout(location = 0) out uint value;
        void main() { uint n = gl_VertexIndex % 3; value = given; gl_Position = vec4((x + (n == 2 ? 0.5 : n)) / 4.0 - 1, n == 2 ? 1 : -1, 0, 1); }",
    );
    let fragment = glsl::fragment(
        "layout(set = 1, binding = 0) uniform Group { uint added; }; layout(location = 0) flat in uint value;
        layout(location = 0) out uint sum; void main() { sum = value + added; }",
    );
    let desc = RasterPipelineDesc::new("columns", &vertex, &fragment);
    let pipeline = desc.vertex_buffer(0, 4, &[(0, Format::R32_UINT, 0)]).on(&gpu);
    let buffer = |words: &[u32]| gpu.create_static_buffer("buffer", words).unwrap();
    let vertices = [0, 1].map(|own| buffer(&[own, own, own, own + 10, own + 10, own + 10]));
    let indices = [[0, 1, 2], [3, 4, 5]].map(|own| buffer(&own));
    let groups =
        [0, 100].map(|own| gpu.bind_group("group").uniform(0, &buffer(&[own; 4])).build().unwrap());
    let texels = run(&gpu, &mut Renderer::new(&gpu), |commands| {
        (0..8usize).try_for_each(|x| {
            let draw = Draw::new(&pipeline, 0..3).vertex_buffer(0, &vertices[x & 1], 0);
            let draw = draw.index_buffer(&indices[x >> 1 & 1], 0, vk::IndexType::UINT32);
            commands.draw(&draw.group(1, &groups[x >> 2]).push(&(x as u32)))
        })
    });
    assert_eq!(texels.unwrap()[..8], [0, 1, 10, 11, 100, 101, 110, 111]);
}
