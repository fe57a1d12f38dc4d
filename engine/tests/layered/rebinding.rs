//! State that looks unchanged, and must be set again all the same.

use framefuse::vk::{self, ColorComponentFlags as Channels, IndexType};
use framefuse::{Draw, Feature, RasterPipelineDesc, Renderer};
use framefuse_testkit::glsl;
use framefuse_testkit::layer::{Arguments, Settings};

use crate::kit::*;
use crate::stream::logging;

/// Layouts whose push constants differ are compatible for no set.
#[test]
fn the_same_sets_are_bound_again_for_a_layout_with_other_push_constants() {
    let layer = logging(Settings::default());
    let gpu = layer.gpu();
    let [short, long] =
        ["uint value; float depth;", "uint other; float depth; uint unused; uint value;"].map(
            |members| {
                cover(&format!(
            "layout(push_constant) uniform Push {{ {members} }};
             layout(binding = 0) uniform Pass {{ uint of_pass; }};
             layout(set = 1, binding = 0) uniform Group {{ uint of_group; }};
             layout(location = 0) out uint sum; void main() {{ sum = of_pass + of_group + value; }}"
        ))
                .on(&gpu)
            },
        );
    let constant = gpu.create_static_buffer("constant", &[20u32]).unwrap();
    let group = gpu.bind_group("group").uniform(0, &constant).build().unwrap();
    let outcome = gpu.run(&mut Renderer::new(&gpu), |frame| {
        let (image, block) = (frame.image("image", UINT), frame.upload("block", &[300u32]));
        frame.raster("draw").color(0, image).uniform(0, block).record(|commands| {
            commands.draw(&Draw::new(&short, 0..3).group(1, &group).push(&push(1, 0.0)))?;
            let left = Draw::new(&long, 0..3).group(1, &group).scissor(rectangle([0, 0], [4, 8]));
            commands.draw(&left.push(&[0u32, 0, 0, 2]))
        });
        [frame.read_image(image)]
    });
    assert_eq!(outcome.texels::<u32>(0), picture(SIZE, |x, _| if x < 4 { 322 } else { 321 }));

    let (mut since_last_draw, mut before_each_draw) = (Vec::new(), Vec::new());
    for arguments in layer.take_calls().arguments() {
        match arguments {
            Arguments::BindSets { first, sets, .. } => {
                since_last_draw.extend((*first..).take(sets.len()));
            }
            Arguments::Draw { .. } => before_each_draw.push(std::mem::take(&mut since_last_draw)),
            _ => {}
        }
    }
    assert_eq!(before_each_draw, [[0, 1], [0, 1]]);
}

#[test]
fn dynamic_write_masks_are_set_again_after_a_pipeline_that_bakes_its_own() {
    let layer = logging(Settings::default());
    let gpu = layer.gpu();
    let paint = colors(&[0]).on(&gpu);
    let outcome = gpu.run(&mut Renderer::new(&gpu), |frame| {
        let image = frame.image("image", RGBA);
        frame.raster("paint").color(0, image).record(|commands| {
            let red = || Draw::new(&paint, 0..3).write_mask(0, Channels::R);
            commands.draw(&red().push(&push(0x1111_1111, 0.0)))?;
            commands.fullscreen(&paint, &push(0x2222_2222, 0.0))?;
            commands.draw(&red().push(&push(0x3333_3333, 0.0)))
        });
        [frame.read_image(image)]
    });
    assert_eq!(outcome.flat::<u32>(0), 0x2222_2233);

    let calls = layer.take_calls();
    let (mut is_baked, mut masks, mut baked_draws) = (false, None, Vec::new());
    for arguments in calls.arguments() {
        match arguments {
            Arguments::BindPipeline(_, handle) => {
                let pipeline = calls.pipelines().find(|own| own.handle == *handle).unwrap();
                is_baked = !pipeline.dynamic.contains(&vk::DynamicState::COLOR_WRITE_MASK_EXT);
                masks = masks.filter(|_| !is_baked);
            }
            Arguments::WriteMasks { masks: new, .. } => masks = Some(new),
            Arguments::Draw { .. } => {
                assert!(is_baked || masks.is_some(), "draw {} has no masks", baked_draws.len());
                baked_draws.push(is_baked);
            }
            _ => {}
        }
    }
    // NVK's masks are always dynamic.
    if gpu.has(Feature::DynamicWriteMask)
        && !gpu.has(Feature::ShaderObjects)
        && !gpu.name().contains("NVK")
    {
        assert_eq!(baked_draws, [false, true, false]);
    }
}

#[test]
fn one_index_buffer_is_bound_again_for_another_offset_or_type() {
    let layer = logging(Settings::default());
    let gpu = layer.gpu();
    let vertex = glsl::vertex(
        "void main() { gl_PointSize = 1; gl_Position = vec4((gl_VertexIndex + 0.5) / 4 - 1, -0.875, 0, 1); }",
    );
    let fragment = glsl::fragment("layout(location = 0) out uint hit; void main() { hit = 1; }");
    let points = RasterPipelineDesc::new("points", &vertex, &fragment)
        .topology(vk::PrimitiveTopology::POINT_LIST)
        .on(&gpu);
    let indices = gpu.create_static_buffer("indices", &[1u16, 0, 2, 0, 5, 0]).unwrap();
    let outcome = gpu.run_every_way(|frame| {
        let image = frame.image("image", UINT);
        frame.raster("points").color(0, image).clear(image, [0u32; 4]).record(|commands| {
            let draws = [
                (0..1, 0, IndexType::UINT16),
                (0..1, 4, IndexType::UINT16),
                (1..2, 4, IndexType::UINT32),
            ];
            draws.into_iter().try_for_each(|(range, offset, kind)| {
                commands.draw(&Draw::new(&points, range).index_buffer(&indices, offset, kind))
            })
        });
        [frame.read_image(image)]
    });
    assert_eq!(
        outcome.texels::<u32>(0),
        picture(SIZE, |x, y| u32::from(y == 0 && [1, 2, 5].contains(&x)))
    );
}
