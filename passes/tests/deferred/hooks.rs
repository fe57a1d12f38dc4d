//! A game's own passes and shaders in the deferred renderer.

use framefuse::{Blend, Feature, RasterPipelineDesc, Renderer};
use framefuse_passes::{DeferredRenderer, Error, Material, Scene, Stage};
use framefuse_testkit::{Gpu, glsl};

use crate::kit::*;

fn red_on_the_left() -> Scene {
    let mut scene = Scene::default();
    add(&mut scene, square(), Material::unlit(RED), columns(0, 4, 0.0));
    scene
}

#[test]
fn own_passes_join_the_scope_and_can_swap_the_light() {
    let gpu = Gpu::new();
    let pipeline = |body: &str| {
        let shader = glsl::fragment(&format!(
            "layout(input_attachment_index = 0, binding = 0) uniform subpassInput image;
             layout(location = 0) out vec4 color;
             void main() {{ color = {body}; }}"
        ));
        RasterPipelineDesc::fullscreen("own", &shader)
    };
    let fog = pipeline("vec4(0, subpassLoad(image).r == 0, 0, 0)").blend(0, Blend::ADD);
    let [fog, swap] = [fog, pipeline("subpassLoad(image).bgra")]
        .map(|it| gpu.create_raster_pipeline(it).unwrap());
    let mut deferred = plain_renderer(&gpu);
    deferred.prepare(&red_on_the_left(), &camera()).unwrap();

    let mut stages = Vec::new();
    let outcome = gpu.run(&mut Renderer::new(&gpu), |frame| {
        let target = frame.image("target", TARGET);
        let declared = deferred.add_with(frame, target, |frame, hook| {
            stages.push(hook.stage);
            if hook.stage == Stage::AfterLighting {
                let pass = frame.raster("fog").input(0, hook.gbuffer.depth).color(0, hook.light);
                pass.fullscreen(&fog, &());
            } else if hook.stage == Stage::BeforeToneMapping {
                let swapped = frame.image("swapped", frame.image_desc(hook.light)?);
                frame.raster("swap").input(0, hook.light).color(0, swapped).fullscreen(&swap, &());
                hook.light = swapped;
            }
            Ok(())
        });
        declared.unwrap();
        [frame.read_image(target)]
    });
    assert_eq!(row(&outcome.texels::<[u8; 4]>(0))[3..5], [[0, 0, 255, 255], [0, 255, 0, 255]]);
    assert_eq!(stages.len(), 5);
    let names = ["g-buffer", "decals", "lighting", "fog", "transparency", "swap", "tone mapping"];
    assert_eq!(outcome.plan.scope_names().concat(), names);
    assert_eq!(outcome.plan.scopes().count() == 1, gpu.has(Feature::DepthLocalRead));
}

#[test]
fn a_shader_is_replaced_unless_it_does_not_fit_its_pass() {
    let (gpu, scene) = (Gpu::new(), red_on_the_left());
    let mut renderers = (Renderer::new(&gpu), plain_renderer(&gpu));
    let blue = glsl::fragment(
        "layout(location = 0) out vec4 hdr; void main() { hdr = vec4(0, 0, 1, 1); }",
    );
    assert_eq!(spell(&gpu, &mut renderers, &scene), "rrrr....");
    renderers.1.replace_shader("gbuffer.frag", &blue).unwrap();
    assert_eq!(spell(&gpu, &mut renderers, &scene), "bbbb....");

    let unknown = renderers.1.replace_shader("gbuffer", &blue);
    assert!(matches!(unknown, Err(Error::UnknownShader { .. })));
    assert!(renderers.1.replace_shader("mesh.vert", &blue).is_err());
    // Each of these makes a pipeline, and only a draw shows that it lacks a buffer.
    let needy = "layout(binding = 15) uniform Absent { float absent; };";
    for name in DeferredRenderer::shader_names() {
        let shader = match name.rsplit_once('.').unwrap().1 {
            "frag" => {
                glsl::fragment(&format!("{needy} void main() {{ if (absent > 0) discard; }}"))
            }
            "comp" => {
                glsl::compute(&format!("{needy} shared float x; void main() {{ x = absent; }}"))
            }
            _ => glsl::vertex(&format!(
                "{needy} layout(location = 0) out vec4 all[5];
                 void main() {{ all[0] = gl_Position = vec4(absent); gl_PointSize = 1; }}"
            )),
        };
        let error = renderers.1.replace_shader(name, &shader).expect_err(name).to_string();
        assert!(error.contains("binding 15"), "{name}: {error}");
    }
    assert_eq!(spell(&gpu, &mut renderers, &scene), "bbbb....");
}
