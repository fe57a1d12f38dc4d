//! Descriptor arrays, tables of textures, and buffer addresses.

use framefuse::vk::{self, Format};
use framefuse::{
    Dispatch, Draw, DrawList, Feature, ImageDesc, Problem, Renderer, Sampler, Texture,
};
use framefuse_testkit::Gpu;

use crate::kit::*;

const INDEXING: &str = "#extension GL_EXT_nonuniform_qualifier : require\n";
const ADDRESSES: &str = "#extension GL_EXT_buffer_reference : require
    layout(buffer_reference) buffer Words { uint at[]; };";

fn dot(gpu: &Gpu, value: u32) -> Texture {
    gpu.create_texture("dot", ImageDesc::new(Format::R32_UINT, [1, 1]), &[value]).unwrap()
}

/// Writes the first texels of three elements of an array as decimal digits.
fn digits(set: u32, length: &str) -> framefuse::RasterPipelineDesc {
    cover(&format!(
        "{INDEXING} PUSH layout(set = {set}, binding = 0) uniform usampler2D all[{length}];
        layout(location = 0) out uint digits;
        void main() {{ digits = 0; for (uint n = 0; n < 3; n++) digits = 10 * digits + texelFetch(all[value + n], ivec2(0), 0).x; }}"
    ))
}

#[test]
fn the_graphs_set_holds_arrays_and_a_long_fixed_one_repeats_its_last() {
    let run = |gpu: &Gpu, length, expected: u32| {
        let (show, texture) = (gpu.create_raster_pipeline(digits(0, length))?, dot(gpu, 2));
        let first = u32::from(!length.is_empty());
        let outcome = gpu.run_every_way(|frame| {
            let [a, c, out] = ["a", "c", "out"].map(|name| frame.image(name, UINT));
            let b = frame.import_texture("b", &texture);
            frame.raster("fill").color(0, a).color(1, c).clear(a, [1u32; 4]).clear(c, [3u32; 4]);
            let pass =
                frame.raster("show").color(0, out).sampled(0, a, Sampler::NEAREST).elements([b, c]);
            pass.fullscreen(&show, &push(first, 0.0));
            [frame.read_image(out)]
        });
        assert_eq!(outcome.flat::<u32>(0), expected);
        Ok(())
    };
    run(&Gpu::new(), "4", 233).unwrap();
    needing(Feature::RuntimeArrays, |gpu| run(gpu, "", 123));
}

#[test]
fn a_group_holds_arrays() {
    let run = |gpu: &Gpu, length| {
        let textures = [4, 5, 6].map(|value| dot(gpu, value));
        let group = textures.iter().fold(gpu.bind_group("all").array(0), |group, own| {
            group.sampled(0, own, Sampler::NEAREST)
        });
        let (group, constants) = (group.build()?, push(0, 0.0));
        let show = gpu.create_raster_pipeline(digits(1, length).layout_of(1, &group))?;
        let outcome = gpu.run(&mut Renderer::new(gpu), |frame| {
            let (out, draw) = (
                frame.image("out", UINT),
                Draw::new(&show, 0..3).group(1, &group).push(&constants),
            );
            frame.raster("show").color(0, out).record(move |commands| commands.draw(&draw));
            [frame.read_image(out)]
        });
        assert_eq!(outcome.flat::<u32>(0), 456);
        assert!(gpu.create_raster_pipeline(digits(1, "4").layout_of(1, &group)).is_err());
        Ok(())
    };
    run(&Gpu::new(), "3").unwrap();
    needing(Feature::RuntimeArrays, |gpu| run(gpu, ""));
}

#[test]
fn one_dispatch_writes_every_mip() {
    let gpu = Gpu::new();
    let fill = computing(
        &gpu,
        "layout(binding = 0, r32ui) writeonly uniform uimage2D mips[4];
        void main() { imageStore(mips[0], ivec2(1, 0), uvec4(7)); imageStore(mips[1], ivec2(0), uvec4(8)); imageStore(mips[2], ivec2(0), uvec4(9)); }",
    ).unwrap();
    let outcome = gpu.run_every_way(|frame| {
        let image = frame.image("pyramid", ImageDesc::new(UINT.format, [4, 1]).with_mips(3));
        frame.transfer("clear").clear_image(image, [0u32; 4]);
        frame.compute("fill").storage_write_mips(0, image).dispatch(&fill, [1; 3], &());
        [frame.read_image(image)]
    });
    assert_eq!(outcome.texels::<u32>(0), [0, 7, 0, 0, 8, 0, 9]);
}

#[test]
fn a_table_gives_an_index_again_only_once_no_frame_can_use_it() {
    needing(Feature::Bindless, |gpu| {
        let table = gpu.create_texture_table("materials", 3)?;
        let show = digits(1, "").layout_of(1, table.group()).on(gpu);
        let insert = |value| table.insert(&dot(gpu, value), Sampler::NEAREST);
        assert_eq!([insert(1)?, insert(2)?, insert(3)?], [0, 1, 2]);
        let (mut renderer, constants) = (Renderer::new(gpu), push(0, 0.0));
        for (expected, next) in [(123, 7), (173, 8), (183, 9)] {
            let outcome = gpu.run(&mut renderer, |frame| {
                let (out, draw) = (
                    frame.image("out", UINT),
                    Draw::new(&show, 0..3).group(1, table.group()).push(&constants),
                );
                frame.raster("show").color(0, out).record(move |commands| commands.draw(&draw));
                table.remove(1).unwrap();
                assert_eq!(table.remove(1).unwrap_err().problem(), Some(&Problem::StaleHandle));
                assert!(matches!(
                    insert(0).unwrap_err().problem(),
                    Some(Problem::LimitExceeded { .. })
                ));
                [frame.read_image(out)]
            });
            assert_eq!(
                (outcome.flat::<u32>(0), outcome.stats.compiled),
                (expected, expected == 123)
            );
            assert_eq!(insert(next)?, 1);
        }
        Ok(())
    });
}

#[test]
fn a_list_keeps_the_textures_of_a_table_that_has_been_dropped() {
    needing(Feature::Bindless, |gpu| {
        let (table, mut list) = (gpu.create_texture_table("materials", 3)?, DrawList::default());
        let show = digits(1, "").layout_of(1, table.group()).on(gpu);
        for value in [4, 5, 6] {
            table.insert(&dot(gpu, value), Sampler::NEAREST)?;
        }
        list.push(&Draw::new(&show, 0..3).group(1, table.group()).push(&push(0, 0.0)));
        drop(table);
        let outcome = gpu.run_every_way(|frame| {
            let out = frame.image("out", UINT);
            frame.raster("show").color(0, out).draws(&list);
            [frame.read_image(out)]
        });
        assert_eq!(outcome.flat::<u32>(0), 456);
        Ok(())
    });
}

#[test]
fn a_frames_own_image_is_reached_through_a_table() {
    needing(Feature::Bindless, |gpu| {
        let table = gpu.create_texture_table("all", 4)?;
        let show = cover(&format!(
            "{INDEXING} PUSH layout(set = 0, binding = 0) uniform usampler2D all[]; layout(location = 0) out uint texel;
            void main() {{ texel = texelFetch(all[value], ivec2(gl_FragCoord.yx), 0).x; }}"
        ));
        let (show, paint) =
            (show.graph_set(1).layout_of(0, table.group()).on(gpu), integers(&[(0, "x")]).on(gpu));
        let (table, show) = (&table, &show);
        // More frames than the table has room for, so the indices must come back.
        let outcome = gpu.run_every_way(|frame| {
            let [image, out] = ["image", "out"].map(|name| frame.image(name, UINT));
            frame.raster("paint").color(0, image).fullscreen(&paint, &push(0, 0.0));
            frame.raster("show").color(0, out).reads(image).record(move |commands| {
                assert!(commands.index_in(table, out, Sampler::NEAREST).is_err());
                let index = commands.index_in(table, image, Sampler::NEAREST)?;
                commands
                    .draw(&Draw::new(show, 0..3).group(0, table.group()).push(&push(index, 0.0)))
            });
            [frame.read_image(out)]
        });
        assert_eq!(outcome.texels::<u32>(0), picture(SIZE, |_, y| y));
        Ok(())
    });
}

#[test]
fn every_kind_of_buffer_has_an_address() {
    needing(Feature::BufferAddresses, |gpu| {
        let fixed = gpu.create_static_buffer("static", &[0, 300u32])?;
        let (lasting, fixed_at) = (gpu.create_buffer("lasting", 8)?, fixed.address()?);
        let add = computing(
            gpu,
            &format!(
                "{ADDRESSES} layout(push_constant) uniform P {{ Words a, b, sum; }};
            void main() {{ sum.at[1] = a.at[1] + b.at[1]; }}"
            ),
        )?;
        let (add, lasting_at) = (&add, lasting.address()?);
        let outcome = gpu.run_every_way(|frame| {
            frame.upload("before", &[0u32]);
            let (upload, transient) =
                (frame.upload("upload", &[0, 21u32]), frame.buffer("transient", 8));
            let lasting = frame.import_buffer("lasting", &lasting);
            frame.transfer("clear").fill_buffer(lasting, 0);
            frame.compute("double").writes(transient).record(move |commands| {
                assert!(commands.address(lasting).is_err());
                let at = [
                    commands.address(upload)?,
                    commands.address(upload)?,
                    commands.address(transient)?,
                ];
                commands.dispatch(&Dispatch::new(add, [1; 3]).push(&at))
            });
            frame.compute("add").reads(transient).writes(lasting).record(move |commands| {
                let at = [commands.address(transient)?, fixed_at, lasting_at];
                commands.dispatch(&Dispatch::new(add, [1; 3]).push(&at))
            });
            [frame.read_buffer(lasting)]
        });
        assert_eq!(outcome.texels::<u32>(0), [0, 342]);
        Ok(())
    });
}

#[test]
fn writes_that_may_overlap_take_no_barrier() {
    needing(Feature::BufferAddresses, |gpu| {
        gpu.create_buffer("probe", 4)?.address()?;
        let count = &computing(
            gpu,
            &format!(
                "{ADDRESSES} layout(push_constant) uniform P {{ Words sum; }}; void main() {{ atomicAdd(sum.at[0], 1); }}"
            ),
        )?;
        let outcome = gpu.run_every_way(|frame| {
            let sum = frame.buffer("sum", 4);
            frame.transfer("clear").fill_buffer(sum, 0);
            for groups in [1, 10, 100] {
                frame.compute("count").reads(sum).writes(sum).may_overlap(sum).record(
                    move |commands| {
                        commands.dispatch(
                            &Dispatch::new(count, [groups, 1, 1]).push(&commands.address(sum)?),
                        )
                    },
                );
            }
            [frame.read_buffer(sum)]
        });
        assert_eq!(outcome.flat::<u32>(0), 111);
        let waits =
            Vec::from_iter(outcome.plan.steps[1..].iter().map(|step| !step.barriers.is_empty()));
        let between = !gpu.has(Feature::OverlappingWrites);
        assert_eq!(waits, [true, between, between, true]);
        Ok(())
    });
}

#[test]
fn a_sampler_gives_the_least_or_the_greatest_texel() {
    needing(Feature::MinMaxSamplers, |gpu| {
        let texture = gpu.create_texture(
            "depths",
            ImageDesc::new(Format::R32_SFLOAT, [2, 2]),
            &[5.0f32, 2.0, 9.0, 4.0],
        )?;
        let reduce = cover(
            "layout(binding = 0) uniform sampler2D depths; layout(location = 0) out uint value;
            void main() { value = uint(textureLod(depths, vec2(0.5), 0).x); }",
        )
        .on(gpu);
        for (mode, expected) in
            [(vk::SamplerReductionMode::MIN, 2), (vk::SamplerReductionMode::MAX, 9)]
        {
            let outcome = gpu.try_run(&mut Renderer::new(gpu), |frame| {
                let (depths, out) =
                    (frame.import_texture("depths", &texture), frame.image("out", UINT));
                let pass = frame.raster("reduce").color(0, out).sampled(
                    0,
                    depths,
                    Sampler::LINEAR.reduction(mode),
                );
                pass.fullscreen(&reduce, &push(0, 0.0));
                [frame.read_image(out)]
            })?;
            assert_eq!(outcome.flat::<u32>(0), expected);
        }
        Ok(())
    });
}
