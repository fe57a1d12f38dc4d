//! Acceleration structures, and ray queries through them.

use framefuse::vk::{
    self, BufferUsageFlags as Usage, BuildAccelerationStructureFlagsKHR as Flags, Format,
    PipelineStageFlags2 as Stage,
};
use framefuse::{
    AccelerationStructure, AccelerationStructureId, Feature, Geometry, GeometryData, Plan, Problem,
    RasterPipeline, RasterPipelineDesc, Readback, Renderer, Result,
};
use framefuse_testkit::{Gpu, TestFrame, ViolationKind as Kind, check_plan, glsl};

use crate::kit::*;

/// A quad two pixels wide at the left, drawn by rays that go along z from each pixel.
struct Scene {
    quad: AccelerationStructure,
    top: AccelerationStructure,
    trace: RasterPipeline,
}

impl Scene {
    fn new(gpu: &Gpu, flags: Flags) -> Result<Self> {
        let quad =
            Geometry::triangles(Format::R32G32B32_SFLOAT, 12, 4).indexed(vk::IndexType::UINT16, 6);
        let quad = gpu.create_acceleration_structure("quad", &[quad], flags)?;
        let top =
            gpu.create_acceleration_structure("top", &[Geometry::instances(3)], Flags::empty())?;
        let trace = glsl::stage("frag", "#extension GL_EXT_ray_query : require
            layout(binding = 0) uniform accelerationStructureEXT scene; layout(location = 0) out uint hit;
            void main() {
                rayQueryEXT ray;
                rayQueryInitializeEXT(ray, scene, 0, 255, vec3(gl_FragCoord.xy, -1), 0, vec3(0, 0, 1), 9);
                while (rayQueryProceedEXT(ray)) {}
                hit = rayQueryGetIntersectionTypeEXT(ray, true) == 0 ? 0 : rayQueryGetIntersectionInstanceCustomIndexEXT(ray, true);
            }");
        Ok(Self { quad, top, trace: RasterPipelineDesc::fullscreen("trace", &trace).on(gpu) })
    }

    /// Places `quad` at each of `columns`, numbered from 1.
    fn place(&self, frame: &mut TestFrame<'_, '_>, quad: &AccelerationStructure, columns: &[f32]) {
        let instances = Vec::from_iter((1..).zip(columns).map(|(number, &x)| {
            let mut words = [0; 16];
            words[..12].copy_from_slice(
                &[1.0, 0.0, 0.0, x, 0.0, 1.0, 0.0, 0.0, 0.0, 0.0, 1.0, 0.0].map(f32::to_bits),
            );
            words[12..].copy_from_slice(&[
                number | 255 << 24,
                0,
                quad.address() as u32,
                (quad.address() >> 32) as u32,
            ]);
            words
        }));
        let data = GeometryData::new(frame.upload("instances", &instances), 0)
            .primitives(columns.len() as u32);
        let top = frame.import_acceleration_structure("top", &self.top);
        frame.build_acceleration_structure("place", top, &[data]);
    }

    fn look<'a>(&'a self, frame: &mut TestFrame<'a, '_>) -> [Readback; 1] {
        let (top, out) =
            (frame.import_acceleration_structure("top", &self.top), frame.image("out", UINT));
        frame
            .raster("trace")
            .color(0, out)
            .acceleration_structure(0, top)
            .fullscreen(&self.trace, &());
        [frame.read_image(out)]
    }
}

fn quad_data(frame: &mut TestFrame<'_, '_>, width: f32) -> [GeometryData; 1] {
    let corners = [[0.0, 0.0, 0.0], [width, 0.0, 0.0], [0.0, 8.0, 0.0], [width, 8.0, 0.0f32]];
    // Through a transient buffer, as skinned vertices come.
    let (upload, vertices) = (frame.upload("corners", &corners), frame.buffer("vertices", 48));
    frame.transfer("skin").copy_buffer(upload, vertices);
    [GeometryData::new(vertices, 0).indices(frame.upload("indices", &[0, 1, 2, 2, 1, 3u16]), 0)]
}

fn build_quad(
    frame: &mut TestFrame<'_, '_>,
    quad: &AccelerationStructure,
) -> AccelerationStructureId {
    let (id, data) = (frame.import_acceleration_structure("quad", quad), quad_data(frame, 2.0));
    frame.build_acceleration_structure("quad", id, &data);
    id
}

fn rows(row: [u32; 8]) -> Vec<u32> {
    row.repeat(8)
}

#[test]
fn rays_find_what_the_frame_builds() {
    needing(Feature::RayQueries, |gpu| {
        let scene = Scene::new(gpu, Flags::PREFER_FAST_TRACE)?;
        let outcome = gpu.run_every_way(|frame| {
            build_quad(frame, &scene.quad);
            scene.place(frame, &scene.quad, &[1.0, 5.0]);
            scene.look(frame)
        });
        assert_eq!(outcome.texels::<u32>(0), rows([0, 1, 1, 0, 0, 2, 2, 0]));
        Ok(())
    });
}

#[test]
fn a_vertex_shader_traces_rays_too() {
    needing(Feature::RayQueries, |gpu| {
        let mut scene = Scene::new(gpu, Flags::empty())?;
        let vertex = glsl::stage("vert", "#extension GL_EXT_ray_query : require
            layout(binding = 0) uniform accelerationStructureEXT scene; layout(location = 0) out uint hit;
            void main() {
                rayQueryEXT ray;
                rayQueryInitializeEXT(ray, scene, 0, 255, vec3(5.5, 1, -1), 0, vec3(0, 0, 1), 9);
                while (rayQueryProceedEXT(ray)) {}
                hit = rayQueryGetIntersectionInstanceCustomIndexEXT(ray, true);
                gl_Position = vec4(gl_VertexIndex == 1 ? 3 : -1, gl_VertexIndex == 2 ? 3 : -1, 0, 1);
            }");
        let show = glsl::fragment(
            "layout(location = 0) flat in uint hit; layout(location = 0) out uint value; void main() { value = hit; }",
        );
        scene.trace = RasterPipelineDesc::new("trace", &vertex, &show).on(gpu);
        let outcome = gpu.run_every_way(|frame| {
            build_quad(frame, &scene.quad);
            scene.place(frame, &scene.quad, &[1.0, 5.0]);
            scene.look(frame)
        });
        assert_eq!(outcome.flat::<u32>(0), 2);
        Ok(())
    });
}

#[test]
fn the_checker_needs_each_barrier_flag_and_feature_of_a_build() {
    needing(Feature::RayQueries, |gpu| {
        let scene = Scene::new(gpu, Flags::ALLOW_UPDATE | Flags::ALLOW_COMPACTION)?;
        let plan = gpu
            .run(&mut Renderer::new(gpu), |frame| {
                let quad = build_quad(frame, &scene.quad);
                frame.measure_compaction(quad);
                scene.place(frame, &scene.quad, &[1.0]);
                scene.look(frame)
            })
            .plan;
        let rejects = |kinds: &[Kind], spoil: &dyn Fn(&mut Plan)| {
            let mut spoilt = plan.clone();
            spoil(&mut spoilt);
            let violation = check_plan(&spoilt, gpu.capabilities()).unwrap_err();
            assert!(kinds.contains(&violation.kind), "{violation}");
        };
        let index = |name| {
            plan.declaration
                .resources()
                .find(|&own| plan.declaration.resource_name(own) == name)
                .unwrap()
        };
        let step_of = |name| {
            plan.steps
                .iter()
                .position(|step| step.passes().any(|own| plan.declaration.pass_name(own) == name))
                .unwrap()
        };
        for (pass, resource) in
            [("quad", "vertices"), ("measure compaction", "quad"), ("trace", "top")]
        {
            rejects(&[Kind::ReadAfterWrite], &|plan| {
                plan.steps[step_of(pass)].barriers.retain(|own| own.resource != index(resource))
            });
        }
        // Rays reach the bottom level too, and a query's result comes by a copy.
        rejects(&[Kind::ReadAfterWrite], &|plan| {
            let barriers = plan.steps.iter_mut().flat_map(|step| &mut step.barriers);
            barriers.filter(|own| own.resource == index("quad")).for_each(|own| {
                own.dependency.dst_stages = Stage::ACCELERATION_STRUCTURE_BUILD_KHR
            });
        });
        rejects(&[Kind::ReadAfterWrite], &|plan| {
            let barriers = plan.steps.iter_mut().flat_map(|step| &mut step.barriers);
            for own in barriers.filter(|own| {
                own.resource == index("compacted size") && own.dependency.src_stages == Stage::COPY
            }) {
                (own.dependency.src_stages, own.dependency.src_access) =
                    (Stage::COMPUTE_SHADER, vk::AccessFlags2::SHADER_WRITE);
            }
        });
        for (resource, flag) in [
            ("vertices", Usage::ACCELERATION_STRUCTURE_BUILD_INPUT_READ_ONLY_KHR),
            ("vertices", Usage::SHADER_DEVICE_ADDRESS),
            ("scratch", Usage::SHADER_DEVICE_ADDRESS),
            ("scratch", Usage::STORAGE_BUFFER),
        ] {
            rejects(&[Kind::MissingUsage], &|plan| {
                plan.resources[index(resource).index()].buffer_usage &= !flag
            });
        }
        let mut lesser = gpu.capabilities().clone();
        lesser.features =
            lesser.features.without(Feature::RayQueries).without(Feature::RayPipelines);
        assert_eq!(check_plan(&plan, &lesser).unwrap_err().kind, Kind::MissingFeature);
        Ok(())
    });
}

#[test]
fn a_structure_lasts_and_is_updated_and_compacted() {
    needing(Feature::RayQueries, |gpu| {
        let (scene, renderer) = (
            Scene::new(gpu, Flags::ALLOW_UPDATE | Flags::ALLOW_COMPACTION)?,
            &mut Renderer::new(gpu),
        );
        gpu.run(renderer, |frame| {
            build_quad(frame, &scene.quad);
            scene.place(frame, &scene.quad, &[0.0]);
            []
        });
        assert_eq!(
            gpu.run(renderer, |frame| scene.look(frame)).texels::<u32>(0),
            rows([1, 1, 0, 0, 0, 0, 0, 0])
        );

        let mut compaction = None;
        let wider = gpu.run(renderer, |frame| {
            let (quad, data) =
                (frame.import_acceleration_structure("quad", &scene.quad), quad_data(frame, 3.0));
            frame.update_acceleration_structure("widen", quad, &data);
            compaction = Some(frame.measure_compaction(quad));
            scene.place(frame, &scene.quad, &[0.0, 4.0]);
            scene.look(frame)
        });
        assert_eq!(wider.texels::<u32>(0), rows([1, 1, 1, 0, 2, 2, 2, 0]));

        assert!(compaction.as_ref().unwrap().is_ready());
        let small = compaction.unwrap().create_target("small")?;
        assert!(small.bytes() <= scene.quad.bytes());
        let compact = |frame: &mut TestFrame<'_, '_>| {
            let [from, to] =
                [&scene.quad, &small].map(|own| frame.import_acceleration_structure("quad", own));
            frame.compact_acceleration_structure("compact", from, to);
        };
        let compacted = gpu.run(renderer, |frame| {
            compact(frame);
            scene.place(frame, &small, &[5.0]);
            scene.look(frame)
        });
        assert_eq!(compacted.texels::<u32>(0), rows([0, 0, 0, 0, 0, 1, 1, 1]));
        let stale = gpu.try_run(renderer, |frame| {
            build_quad(frame, &scene.quad);
            compact(frame);
            []
        });
        assert_eq!(stale.unwrap_err().pass(), Some("compact"));
        Ok(())
    });
}

#[test]
fn misuse_of_a_structure_is_refused() {
    needing(Feature::RayQueries, |gpu| {
        let (scene, renderer) = (Scene::new(gpu, Flags::empty())?, &mut Renderer::new(gpu));
        let unbuilt = gpu.try_run(renderer, |frame| scene.look(frame)).unwrap_err();
        assert_eq!(
            (unbuilt.problem(), unbuilt.resource()),
            (Some(&Problem::NeverWritten), Some("top"))
        );
        let mut refusal =
            |expected: &str, declare: &dyn Fn(&mut TestFrame<'_, '_>, AccelerationStructureId)| {
                let error = gpu.try_run(renderer, |frame| {
                    let quad = build_quad(frame, &scene.quad);
                    declare(frame, quad);
                    []
                });
                let error = error.unwrap_err().to_string();
                assert!(error.contains(expected), "{error}");
            };
        refusal("ALLOW_UPDATE", &|frame, quad| {
            let data = quad_data(frame, 1.0);
            frame.update_acceleration_structure("bad", quad, &data);
        });
        refusal("ALLOW_COMPACTION", &|frame, quad| drop(frame.measure_compaction(quad)));
        refusal("data for each geometry", &|frame, quad| {
            frame.build_acceleration_structure("bad", quad, &[])
        });
        refusal("a geometry's data", &|frame, quad| {
            let short = frame.upload("short", &[0u32; 11]);
            frame.build_acceleration_structure(
                "bad",
                quad,
                &[GeometryData::new(short, 0).indices(short, 0)],
            );
        });
        refusal("the primitives", &|frame, _| scene.place(frame, &scene.quad, &[0.0; 4]));
        refusal("top-level", &|frame, quad| {
            _ = frame.compute("bad").acceleration_structure(0, quad).side_effects()
        });
        let late =
            gpu.create_acceleration_structure("late", &[Geometry::boxes(1)], Flags::empty())?;
        refusal("before any pass", &|frame, _| {
            scene.place(frame, &scene.quad, &[0.0]);
            frame.import_acceleration_structure("late", &late);
        });
        assert!(
            gpu.create_acceleration_structure(
                "mixed",
                &[Geometry::boxes(1), Geometry::instances(1)],
                Flags::empty()
            )
            .is_err()
        );
        let unindexed = Geometry::triangles(Format::R32G32B32_SFLOAT, 12, 3)
            .indexed(vk::IndexType::NONE_KHR, 300);
        let error = gpu.create_acceleration_structure("long", &[unindexed], Flags::empty());
        assert!(error.unwrap_err().to_string().contains("16 or 32 bits"));
        Ok(())
    });
}
