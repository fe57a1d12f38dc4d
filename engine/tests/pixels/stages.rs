//! Counted indirect draws, and the shader stages beyond vertex and fragment.

use framefuse::vk::{self, ColorComponentFlags};
use framefuse::{
    ComputePipelineDesc, Draw, DrawList, DrawOrder, Feature, RasterPipelineDesc, Renderer, Result,
    Sampler, Shader,
};
use framefuse_testkit::{Gpu, glsl};

use crate::kit::*;

/// GLSL for corner `n` of a triangle that covers the centres of column `x`, and no others.
const COLUMN: &str = "vec4 corner(uint x, uint n) { return vec4((x + (n == 2 ? 0.5 : n)) / 4.0 - 1, n == 2 ? 1 : -1, 0, 1); }";

fn showing() -> Shader {
    glsl::fragment(
        "layout(location = 0) flat in uint given; layout(location = 0) out uint value; void main() { value = given; }",
    )
}

/// The top row after `list` has drawn on zeros.
fn top_row(gpu: &Gpu, list: &DrawList) -> Result<Vec<u32>> {
    let outcome = gpu.try_run(&mut Renderer::new(gpu), |frame| {
        let image = frame.image("image", UINT);
        frame.raster("draw").color(0, image).clear(image, [0u32; 4]).draws(list);
        [frame.read_image(image)]
    })?;
    Ok(outcome.texels(0)[..8].to_vec())
}

fn listed(draws: &[Draw<'_>]) -> DrawList {
    let mut list = DrawList::new(DrawOrder::Kept);
    draws.iter().for_each(|draw| list.push(draw));
    list
}

fn columns_by_vertex() -> RasterPipelineDesc {
    let vertex = glsl::vertex(&format!(
        "{COLUMN} layout(location = 0) out uint value;
        void main() {{ value = gl_VertexIndex / 3 + 1; gl_Position = corner(gl_VertexIndex / 3, gl_VertexIndex % 3); }}"
    ));
    RasterPipelineDesc::new("columns", &vertex, &showing())
}

#[test]
fn indirect_draws_have_a_stride_and_a_count_in_a_buffer() {
    let commands = [1, 3, 4, 6].map(|column| [3, 1, 3 * column, 0, 99, 99u32]);
    let gpu = Gpu::new();
    let (columns, buffer) =
        (columns_by_vertex().on(&gpu), gpu.create_static_buffer("commands", &commands).unwrap());
    let strided =
        |stride| top_row(&gpu, &listed(&[Draw::indirect(&columns, &buffer, 0, 4).stride(stride)]));
    assert_eq!(strided(24).unwrap(), [0, 2, 0, 4, 5, 0, 7, 0]);
    assert!([12, 18, 28].into_iter().all(|stride| strided(stride).is_err()));

    needing(Feature::IndirectCount, |gpu| {
        let (columns, buffer) =
            (columns_by_vertex().on(gpu), gpu.create_static_buffer("commands", &commands)?);
        let counts = gpu.create_static_buffer("counts", &[2, 9u32])?;
        let counted = |at, most| {
            top_row(
                gpu,
                &listed(
                    &[Draw::indirect_count(&columns, &buffer, 0, &counts, at, most).stride(24)],
                ),
            )
        };
        assert_eq!(counted(0, 4)?, [0, 2, 0, 4, 0, 0, 0, 0]);
        assert_eq!(counted(4, 3)?, [0, 2, 0, 4, 5, 0, 0, 0]);
        assert!(counted(6, 1).is_err() && counted(0, 5).is_err());
        Ok(())
    });
}

#[test]
fn the_commands_of_an_indirect_draw_keep_their_numbers_in_a_remapped_pass() {
    let gpu = Gpu::new();
    let vertex = glsl::vertex(&format!(
        "#extension GL_ARB_shader_draw_parameters : require
        {COLUMN} layout(location = 0) out uint value;
        void main() {{ value = gl_DrawIDARB; gl_Position = corner(gl_VertexIndex / 3, gl_VertexIndex % 3); }}"
    ));
    let fragment = glsl::fragment(
        "layout(input_attachment_index = 0, binding = 0) uniform usubpassInput base;
        layout(location = 0) flat in uint given; layout(location = 0) out uint value;
        void main() { value = subpassLoad(base).x + given; }",
    );
    let numbered =
        match gpu.create_raster_pipeline(RasterPipelineDesc::new("numbered", &vertex, &fragment)) {
            Ok(pipeline) => pipeline,
            Err(error) => return assert!(error.to_string().contains("DrawParameters"), "{error}"),
        };
    let commands = [0, 1, 2].map(|column| [3, 1, 3 * column, 0u32]);
    let commands = gpu.create_static_buffer("commands", &commands).unwrap();
    let (paint, list) =
        (integers(&[(0, "10")]).on(&gpu), listed(&[Draw::indirect(&numbered, &commands, 0, 3)]));
    let outcome = gpu.run_every_way(|frame| {
        let [base, out] = ["base", "out"].map(|name| frame.image(name, UINT));
        frame.raster("paint").color(0, base).fullscreen(&paint, &push(0, 0.0));
        frame.raster("number").input(0, base).color(0, out).clear(out, [0u32; 4]).draws(&list);
        [frame.read_image(out)]
    });
    assert_eq!(outcome.texels::<u32>(0)[..4], [10, 11, 12, 0]);
}

/// Draws the column `x` of each workgroup, with the value `value`.
fn mesh(declarations: &str, x: &str, value: &str) -> Shader {
    glsl::stage("mesh", &format!(
        "#extension GL_EXT_mesh_shader : require
        {COLUMN} {declarations} layout(triangles, max_vertices = 3, max_primitives = 1) out;
        layout(location = 0) out uint value[];
        void main() {{
            SetMeshOutputsEXT(3, 1);
            for (uint n = 0; n < 3; n++) {{ gl_MeshVerticesEXT[n].gl_Position = corner({x}, n); value[n] = {value}; }}
            gl_PrimitiveTriangleIndicesEXT[0] = uvec3(0, 1, 2);
        }}"
    ))
}

#[test]
fn mesh_shaders_draw_directly_and_indirectly_in_a_merged_scope() {
    needing(Feature::MeshShaders, |gpu| {
        let shader = mesh(
            "layout(push_constant) uniform P { uint first; };",
            "first + gl_WorkGroupID.x",
            "10 + first",
        );
        let meshes = gpu.create_raster_pipeline(RasterPipelineDesc::mesh(
            "meshes",
            &shader,
            Some(&showing()),
        ))?;
        let (plain, double) = (columns_by_vertex().on(gpu), integers(&[(0, "2 * in0")]).on(gpu));
        let commands = gpu.create_static_buffer("commands", &[2, 1, 1, 1u32])?;
        let list = listed(&[
            Draw::mesh(&meshes, [2, 1, 1]).push(&0u32),
            Draw::new(&plain, 6..9),
            Draw::indirect(&meshes, &commands, 0, 1).push(&3u32),
            Draw::mesh(&meshes, [1, 1, 1]).push(&5u32).write_mask(0, ColorComponentFlags::empty()),
            Draw::indirect_count(&meshes, &commands, 0, &commands, 12, 1).push(&6u32),
        ]);
        let outcome = gpu.run_every_way(|frame| {
            let [image, out] = ["image", "out"].map(|name| frame.image(name, UINT));
            frame.raster("draw").color(0, image).clear(image, [0u32; 4]).draws(&list);
            frame.raster("double").input(0, image).color(0, out).fullscreen(&double, &push(0, 0.0));
            [frame.read_image(out)]
        });
        assert_eq!(outcome.texels::<u32>(0)[..8], [20, 20, 6, 26, 26, 0, 32, 32]);
        assert_eq!(outcome.plan.scopes().count() == 1, gpu.merges_with(Feature::LocalRead));
        for wrong in [
            Draw::new(&meshes, 0..3),
            Draw::mesh(&plain, [1; 3]),
            Draw::mesh(&meshes, [u32::MAX; 3]),
        ] {
            assert!(top_row(gpu, &listed(&[wrong.push(&0u32)])).is_err());
        }
        Ok(())
    });
}

#[test]
fn one_compute_pipeline_works_on_both_sides_of_a_mesh_draw() {
    needing(Feature::MeshShaders, |gpu| {
        let meshes = RasterPipelineDesc::mesh("meshes", &mesh("", "0", "7"), Some(&showing()));
        let list = listed(&[Draw::mesh(&gpu.create_raster_pipeline(meshes)?, [1; 3])]);
        let copy = glsl::compute(
            "layout(local_size_x = 4) in; layout(binding = 0) uniform usampler2D image;
            layout(binding = 1) writeonly buffer Out { uint words[]; };
            void main() { words[gl_LocalInvocationIndex] = texelFetch(image, ivec2(0), 0).x + gl_LocalInvocationIndex; }",
        );
        let copy = gpu.create_compute_pipeline(ComputePipelineDesc::new("copy", &copy))?;
        let outcome = gpu.run_every_way(|frame| {
            let image = frame.image("image", UINT);
            frame.transfer("clear").clear_image(image, [1u32; 4]);
            let words = ["before", "after"].map(|name| {
                let words = frame.buffer(name, 16);
                let pass = frame.compute(name).sampled(0, image, Sampler::NEAREST);
                pass.storage_write(1, words).dispatch(&copy, [1; 3], &());
                frame.raster("draw").color(0, image).draws(&list);
                words
            });
            words.map(|own| frame.read_buffer(own))
        });
        assert_eq!([0, 1].map(|at| outcome.texels::<u32>(at)), [[1, 2, 3, 4], [7, 8, 9, 10]]);
        Ok(())
    });
}

#[test]
fn a_mesh_pipeline_is_held_to_the_devices_number_of_views() {
    needing(Feature::MeshShaders, |gpu| {
        let meshes = RasterPipelineDesc::mesh("meshes", &mesh("", "0", "7"), Some(&showing()));
        let list = listed(&[Draw::mesh(&gpu.create_raster_pipeline(meshes)?, [1; 3])]);
        let mut limits = vk::PhysicalDeviceMeshShaderPropertiesEXT::default();
        let mut all = vk::PhysicalDeviceProperties2::default().push_next(&mut limits);
        #[allow(unsafe_code, reason = "the engine does not show this limit")]
        // SAFETY: the physical device is the instance's, and has mesh shaders.
        unsafe {
            gpu.raw_instance().get_physical_device_properties2(gpu.raw_physical_device(), &mut all)
        };
        let layers = limits.max_mesh_multiview_view_count + 1;
        let outcome = gpu.try_run(&mut Renderer::new(gpu), |frame| {
            let image = frame.image("image", UINT.with_layers(layers));
            frame.raster("draw").color(0, image).views((1 << layers) - 1).draws(&list);
            [frame.read_image(image)]
        });
        assert!(outcome.is_err_and(|error| error.to_string().to_lowercase().contains("view")));
        Ok(())
    });
}

#[test]
fn adjacency_needs_the_feature_and_no_geometry_shader() {
    for gpu in [Gpu::new(), Gpu::without(Feature::GeometryShaders)] {
        let vertex = glsl::vertex(&format!(
            "{COLUMN} layout(location = 0) out uint value;
            void main() {{ value = 5; gl_Position = corner(1 + gl_VertexIndex % 2, gl_VertexIndex / 2); }}"
        ));
        let desc = RasterPipelineDesc::new("adjacent", &vertex, &showing());
        let made = gpu.create_raster_pipeline(
            desc.topology(vk::PrimitiveTopology::TRIANGLE_LIST_WITH_ADJACENCY),
        );
        let drawn = made.ok().map(|own| top_row(&gpu, &listed(&[Draw::new(&own, 0..6)])).unwrap());
        assert_eq!(drawn, gpu.has(Feature::GeometryShaders).then(|| vec![0, 5, 0, 0, 0, 0, 0, 0]));
    }
}

#[test]
fn a_task_shader_launches_mesh_shaders() {
    needing(Feature::MeshShaders, |gpu| {
        let payload = "taskPayloadSharedEXT uint first;";
        let task = glsl::stage("task", &format!(
            "#extension GL_EXT_mesh_shader : require
            {payload} void main() {{ first = 4 * gl_WorkGroupID.x; EmitMeshTasksEXT(gl_WorkGroupID.x + 1, 1, 1); }}"
        ));
        let shader = mesh(payload, "first + gl_WorkGroupID.x", "first + 1");
        let meshes = gpu.create_raster_pipeline(
            RasterPipelineDesc::mesh("meshes", &shader, Some(&showing())).task(&task),
        )?;
        assert_eq!(
            top_row(gpu, &listed(&[Draw::mesh(&meshes, [2, 1, 1])]))?,
            [1, 0, 0, 0, 5, 5, 0, 0]
        );
        assert!(gpu.create_raster_pipeline(columns_by_vertex().task(&task)).is_err());
        Ok(())
    });
}

#[test]
fn tessellation_and_geometry_shaders_pass_their_values_on() {
    let shifted = "gl_in[n].gl_Position + vec4(0.25 * shift, 0, 0, 0)";
    let push_block = "layout(push_constant) uniform P { uint shift; };";
    needing(Feature::Tessellation, |gpu| {
        let control = glsl::stage("tesc", "
            layout(vertices = 3) out; layout(location = 0) in uint given[]; layout(location = 1) patch out uint value;
            void main() {
                gl_out[gl_InvocationID].gl_Position = gl_in[gl_InvocationID].gl_Position;
                value = 10 * given[0];
                gl_TessLevelInner[0] = gl_TessLevelOuter[0] = gl_TessLevelOuter[1] = gl_TessLevelOuter[2] = 1;
            }");
        let evaluation = glsl::stage("tese", &format!(
            "{push_block} layout(triangles) in; layout(location = 1) patch in uint given; layout(location = 0) out uint value;
            void main() {{ value = given; gl_Position = vec4(0); for (int n = 0; n < 3; n++) gl_Position += gl_TessCoord[n] * ({shifted}); }}"
        ));
        let patches =
            gpu.create_raster_pipeline(columns_by_vertex().tessellation(&control, &evaluation, 3))?;
        assert_eq!(
            top_row(gpu, &listed(&[Draw::new(&patches, 0..6).push(&2u32)]))?,
            [0, 0, 10, 20, 0, 0, 0, 0]
        );
        Ok(())
    });
    needing(Feature::GeometryShaders, |gpu| {
        let geometry = |location| {
            glsl::stage("geom", &format!(
            "{push_block} layout(triangles) in; layout(triangle_strip, max_vertices = 3) out;
            layout(location = {location}) in uint given[]; layout(location = 0) out uint value;
            void main() {{ for (int n = 0; n < 3; n++) {{ value = given[0] + 5; gl_Position = {shifted}; EmitVertex(); }} }}"
        ))
        };
        let moved = gpu.create_raster_pipeline(columns_by_vertex().geometry(&geometry(0)))?;
        assert_eq!(
            top_row(gpu, &listed(&[Draw::new(&moved, 0..6).push(&5u32)]))?,
            [0, 0, 0, 0, 0, 6, 7, 0]
        );
        let error =
            gpu.create_raster_pipeline(columns_by_vertex().geometry(&geometry(2))).unwrap_err();
        assert!(error.to_string().contains("location 2"), "{error}");
        Ok(())
    });
}
