//! The GLSL of the stages before the fragment shader. They draw a strip that covers the viewport at the
//! pushed depth. An instance attribute and the first word of each of their uniform buffers add to the salt.
//!
//! One large triangle would be clipped, and lavapipe 22.3 draws every view of those to layer 0.

use framefuse::{RasterPipelineDesc, Shader, vk};

use super::program::{Front, Program, Slot};
use super::source::uniform_block;
use crate::glsl;

const MESHES: &str = "#extension GL_EXT_mesh_shader : require\n";
const PAYLOAD: &str = "taskPayloadSharedEXT uint payload;";
const START: &str = "layout(location = 0) flat out uint start;";
const GIVEN: &str = "layout(location = 0) in uint given[];";

pub(super) fn describe(
    program: &Program,
    attribute: bool,
    fragment: &Shader,
) -> RasterPipelineDesc {
    let (push, mut uniforms, mut added) = (program.push_block(), String::new(), String::new());
    for (n, slot) in program.slots.iter().enumerate() {
        if matches!(slot, Slot::VertexUniform { .. }) {
            uniforms += &uniform_block(n);
            added += &format!(" + s{n}.x");
        }
    }
    let corner = |n: &str| format!("vec4(({n} & 1) * 2 - 1, ({n} & 2) - 1, depth, 1)");
    let strip = |uniforms: &str, added: &str| {
        let (input, word) =
            if attribute { ("layout(location = 0) in uint word;", "word") } else { ("", "0u") };
        let vertex = glsl::vertex(&format!(
            "{push} {input} {uniforms} {START}
            void main() {{ start = salt + {word} {added}; gl_Position = {}; }}",
            corner("gl_VertexIndex")
        ));
        RasterPipelineDesc::new("random", &vertex, fragment)
            .topology(vk::PrimitiveTopology::TRIANGLE_STRIP)
    };
    // An indirect draw launches several workgroups, of which the first draws.
    let mesh = |globals: &str, start: &str| {
        let mesh = glsl::stage("mesh", &format!(
            "{MESHES}{push} {globals} layout(triangles, max_vertices = 4, max_primitives = 2) out;
            layout(location = 0) flat out uint start[];
            void main() {{
                uint count = gl_WorkGroupID.z == 0 ? 2 : 0;
                SetMeshOutputsEXT(2 * count, count);
                for (int n = 0; n < 2 * count; n++) {{ start[n] = {start}; gl_MeshVerticesEXT[n].gl_Position = {}; }}
                for (uint n = 0; n < count; n++) gl_PrimitiveTriangleIndicesEXT[n] = uvec3(0, 1, 2) + n;
            }}",
            corner("n")
        ));
        RasterPipelineDesc::mesh("random", &mesh, Some(fragment))
    };
    match program.front {
        Front::Vertex => strip(&uniforms, &added),
        Front::Tessellation => {
            let control = glsl::stage("tesc", &format!(
                "layout(vertices = 1) out; {GIVEN} layout(location = 1) patch out uint kept;
                void main() {{
                    kept = given[0];
                    gl_TessLevelInner = float[](1, 1);
                    gl_TessLevelOuter = float[](1, 1, 1, 1);
                }}"
            ));
            let evaluation = glsl::stage("tese", &format!(
                "{push} {uniforms} layout(quads) in; layout(location = 1) patch in uint kept; {START}
                void main() {{ start = kept {added}; gl_Position = vec4(gl_TessCoord.xy * 2 - 1, depth, 1); }}"
            ));
            strip("", "").tessellation(&control, &evaluation, 4)
        }
        Front::Geometry => strip("", "").geometry(&glsl::stage("geom", &format!(
            "{uniforms} layout(triangles) in; layout(triangle_strip, max_vertices = 3) out; {GIVEN} {START}
            void main() {{
                for (int n = 0; n < 3; n++) {{ start = given[0] {added}; gl_Position = gl_in[n].gl_Position; EmitVertex(); }}
            }}"
        ))),
        Front::Mesh => mesh(&uniforms, &format!("salt {added}")),
        Front::Task => mesh(PAYLOAD, "payload").task(&glsl::stage("task", &format!(
            "{MESHES}{push} {uniforms} {PAYLOAD}
            void main() {{ payload = salt {added}; EmitMeshTasksEXT(uint(gl_WorkGroupID.z == 0), 1, 1); }}"
        ))),
    }
}
