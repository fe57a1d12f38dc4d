//! The shaders of random passes. Each hashes all that it reads into all that it writes.

use std::fmt::Write;

use framefuse::vk::ShaderStageFlags as Shader;

use super::texels::Texels;

/// Invocations of a dispatch. They cover every image and buffer of a frame that runs.
pub(super) const GRID: [u32; 3] = [16, 8, 8];

/// A draw, which may be indexed; a dispatch; and four indices.
pub(super) const ARGUMENTS: [u32; 12] = [4, 1, 0, 0, 0, 1, 1, GRID[2], 0, 1, 2, 3];
pub(super) const DISPATCH_OFFSET: u64 = 20;
pub(super) const INDEX_OFFSET: u64 = 32;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct Program {
    pub stage: Stage,
    /// A slot's position is its binding.
    pub slots: Vec<Slot>,
    /// The bindings whose images are 3D, as bits.
    pub volumes: u32,
    /// By binding. Those that it lacks are plain.
    pub routes: Vec<Route>,
}

/// How a shader reaches a slot. It reads and writes the same either way.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Route {
    Plain,
    /// A storage buffer's words, as a `usamplerBuffer`.
    UniformTexels,
    /// The same, as a `uimageBuffer`.
    StorageTexels,
    /// A sampled image, in a bind group at [`GROUP`].
    Group,
}

pub(super) const GROUP: u32 = 1;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Stage {
    Fragment { samples: u32 },
    Compute,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Slot {
    Input {
        index: u32,
        texels: Texels,
        samples: u32,
    },
    Sampled(Texels),
    Uniform,
    /// A uniform buffer that the vertex shader reads, and if `shared` the fragment shader too.
    VertexUniform {
        shared: bool,
    },
    Storage {
        buffer: bool,
        reads: bool,
        writes: bool,
    },
    /// A storage buffer whose first words become [`ARGUMENTS`], and the rest 0.
    Arguments,
    Output {
        location: u32,
        texels: Texels,
    },
}

const PUSH: &str = "layout(push_constant) uniform Push { uint salt; uint holes; float depth; };";

const HELPERS: &str = "
uint stir(uint h, uint value) { h = (h ^ value) * 0x9e3779b1u; return h ^ h >> 15; }
uint stir(uint h, uvec4 texel) { return stir(h, texel.x + texel.y * 251u + texel.z * 63001u + texel.w * 15813251u); }
uvec4 levels(vec4 texel) { return uvec4(texel * 255.0 + 0.5); }
uvec4 bytes(uint h) { return uvec4(h, h >> 8, h >> 16, h >> 24) & 255u; }
";

/// A strip that covers the viewport at the pushed depth. An instance attribute and the first word
/// of each of its uniform buffers add to the salt.
///
/// One large triangle would be clipped, and lavapipe 22.3 draws every view of those to layer 0.
pub(super) fn vertex_source(program: &Program, attribute: bool) -> String {
    let (input, added) =
        if attribute { ("layout(location = 0) in uint word;", "word") } else { ("", "0u") };
    let (mut input, mut added) = (input.to_owned(), added.to_owned());
    for (n, slot) in program.slots.iter().enumerate() {
        if matches!(slot, Slot::VertexUniform { .. }) {
            input += &uniform_block(n);
            added += &format!(" + s{n}.x");
        }
    }
    format!(
        "{PUSH} {input} layout(location = 0) flat out uint start;
        void main() {{
            start = salt + {added};
            gl_Position = vec4((gl_VertexIndex & 1) * 2 - 1, (gl_VertexIndex & 2) - 1, depth, 1);
        }}"
    )
}

fn uniform_block(n: usize) -> String {
    format!("layout(binding = {n}) uniform S{n} {{ uvec4 s{n}; }};")
}

#[derive(Default)]
struct Source {
    globals: String,
    reads: String,
    writes: String,
}

impl Program {
    pub fn is_volume(&self, binding: u32) -> bool {
        self.volumes >> binding & 1 == 1
    }

    pub fn route(&self, binding: u32) -> Route {
        self.routes.get(binding as usize).copied().unwrap_or(Route::Plain)
    }

    /// The stages that use a binding, unless it is an attachment or in a group.
    pub fn stages_of(&self, binding: u32) -> Option<Shader> {
        Some(match (self.slots[binding as usize], self.stage) {
            _ if self.route(binding) == Route::Group => return None,
            (Slot::Input { .. } | Slot::Output { .. }, _) => return None,
            (Slot::VertexUniform { shared: true }, _) => Shader::VERTEX | Shader::FRAGMENT,
            (Slot::VertexUniform { .. }, _) => Shader::VERTEX,
            (_, Stage::Fragment { .. }) => Shader::FRAGMENT,
            (_, Stage::Compute) => Shader::COMPUTE,
        })
    }

    pub fn source(&self) -> String {
        let mut source = Source::default();
        for (binding, slot) in self.slots.iter().enumerate() {
            let shape = if self.is_volume(binding as u32) { "3D" } else { "2DArray" };
            source
                .add(binding, *slot, shape, self.route(binding as u32))
                .expect("a string takes any text");
        }
        let Source { globals, reads, writes } = source;
        let [width, height, _] = GRID;
        let (header, place, start, leave) = match self.stage {
            Stage::Fragment { .. } => (
                "#extension GL_EXT_multiview : require\nlayout(location = 0) flat in uint start;"
                    .to_owned(),
                "uvec3(gl_FragCoord.xy, gl_ViewIndex)",
                "start",
                "discard",
            ),
            Stage::Compute => (
                format!("layout(local_size_x = {width}, local_size_y = {height}) in;"),
                "gl_GlobalInvocationID",
                "salt",
                "return",
            ),
        };
        let mask = match self.stage {
            Stage::Fragment { samples: 2.. } => {
                "gl_SampleMask[0] = holes != 0u ? int(h >> 12) : -1;"
            }
            _ => "",
        };
        format!(
            "{header}\n{PUSH}{HELPERS}{globals}
            void main() {{
                uvec3 p = {place};
                uint word = p.x + {width}u * (p.y + {height}u * p.z), h = stir({start}, word);
                {reads}
                if (holes != 0u && (h & 0x300u) == 0u) {leave};
                {mask}
                {writes}
            }}"
        )
    }
}

fn qualifier(reads: bool, writes: bool) -> &'static str {
    match (reads, writes) {
        (true, true) => "",
        (true, false) => "readonly",
        _ => "writeonly",
    }
}

impl Source {
    fn add(&mut self, n: usize, slot: Slot, shape: &str, route: Route) -> std::fmt::Result {
        let Self { globals, reads, writes } = self;
        let prefix =
            |texels| if matches!(texels, Texels::Uint | Texels::Stencil) { "u" } else { "" };
        let stir = |texels, load: &str| match texels {
            Texels::Uint => format!("h = stir(h, {load});"),
            Texels::Unorm => format!("h = stir(h, levels({load}));"),
            Texels::Depth => format!("h = stir(h, levels({load}).x);"),
            Texels::Stencil => format!("h = stir(h, {load}.x);"),
        };
        match slot {
            Slot::Input { index, texels, samples } => {
                let (u, ms) = (prefix(texels), if samples > 1 { "MS" } else { "" });
                writeln!(
                    globals,
                    "layout(binding = {n}, input_attachment_index = {index}) uniform {u}subpassInput{ms} s{n};"
                )?;
                (0..samples).try_for_each(|sample| {
                    let sample = if samples > 1 { format!(", {sample}") } else { String::new() };
                    writeln!(reads, "{}", stir(texels, &format!("subpassLoad(s{n}{sample})")))
                })
            }
            Slot::Sampled(texels) => {
                writeln!(
                    globals,
                    "layout(set = {}, binding = {n}) uniform {}sampler{shape} s{n};",
                    if route == Route::Group { GROUP } else { 0 },
                    prefix(texels)
                )?;
                writeln!(reads, "int mip{n} = int(salt % uint(textureQueryLevels(s{n})));")?;
                let at = format!("ivec3((p.yxz + 1u) % uvec3(textureSize(s{n}, mip{n})))");
                writeln!(reads, "{}", stir(texels, &format!("texelFetch(s{n}, {at}, mip{n})")))
            }
            Slot::VertexUniform { shared: false } => Ok(()),
            Slot::Uniform | Slot::VertexUniform { .. } => {
                writeln!(globals, "{}", uniform_block(n))?;
                writeln!(reads, "h = stir(h, s{n});")
            }
            Slot::Storage { .. } if route == Route::UniformTexels => {
                writeln!(globals, "layout(binding = {n}) uniform usamplerBuffer s{n};")?;
                let at = format!("int(word + 1u) % textureSize(s{n})");
                writeln!(reads, "h = stir(h, texelFetch(s{n}, {at}).x);")
            }
            Slot::Storage { reads: keeps, writes: changes, .. }
                if route == Route::StorageTexels =>
            {
                self.add_texels(n, keeps, changes)
            }
            Slot::Storage { buffer, reads: keeps, writes: changes } => {
                self.add_storage(n, buffer, keeps, changes, shape)
            }
            Slot::Arguments => {
                let (count, list) =
                    (ARGUMENTS.len(), ARGUMENTS.map(|word| word.to_string()).join(", "));
                writeln!(
                    globals,
                    "layout(binding = {n}) writeonly buffer S{n} {{ uint s{n}[]; }};"
                )?;
                writeln!(globals, "const uint arguments[] = {{ {list}, 0 }};")?;
                writeln!(
                    writes,
                    "if (word < s{n}.length()) s{n}[word] = arguments[min(word, {count}u)];"
                )
            }
            Slot::Output { location, texels } => {
                let scale = if texels == Texels::Unorm { " / 255.0" } else { "" };
                writeln!(
                    globals,
                    "layout(location = {location}) out {}vec4 s{n};",
                    prefix(texels)
                )?;
                writeln!(writes, "s{n} = bytes(stir(h, {n}u)){scale};")
            }
        }
    }

    fn add_texels(&mut self, n: usize, keeps: bool, changes: bool) -> std::fmt::Result {
        let (Self { globals, reads, writes }, only) = (self, qualifier(keeps, changes));
        writeln!(globals, "layout(binding = {n}, r32ui) {only} uniform uimageBuffer s{n};")?;
        if !changes {
            let at = format!("int(word + 1u) % imageSize(s{n})");
            return writeln!(reads, "h = stir(h, imageLoad(s{n}, {at}).x);");
        }
        let own = if keeps { format!("imageLoad(s{n}, int(word)).x") } else { format!("{n}u") };
        writeln!(
            writes,
            "if (int(word) < imageSize(s{n})) imageStore(s{n}, int(word), uvec4(stir(h, {own})));"
        )
    }

    fn add_storage(
        &mut self,
        n: usize,
        buffer: bool,
        keeps: bool,
        changes: bool,
        shape: &str,
    ) -> std::fmt::Result {
        let Self { globals, reads, writes } = self;
        let only = qualifier(keeps, changes);
        let own = match (keeps, buffer) {
            (false, _) => format!("{n}u"),
            (true, true) => format!("s{n}[word]"),
            (true, false) => format!("imageLoad(s{n}, ivec3(p))"),
        };
        match buffer {
            true => {
                writeln!(globals, "layout(binding = {n}) {only} buffer S{n} {{ uint s{n}[]; }};")
            }
            false => writeln!(
                globals,
                "layout(binding = {n}, rgba8ui) {only} uniform uimage{shape} s{n};"
            ),
        }?;
        match (changes, buffer) {
            (false, true) => {
                writeln!(reads, "h = stir(h, s{n}[(word + 1u) % uint(s{n}.length())]);")
            }
            (false, false) => writeln!(
                reads,
                "h = stir(h, imageLoad(s{n}, ivec3((p.yxz + 1u) % uvec3(imageSize(s{n})))));"
            ),
            (true, true) => {
                writeln!(writes, "if (word < s{n}.length()) s{n}[word] = stir(h, {own});")
            }
            (true, false) => writeln!(
                writes,
                "if (all(lessThan(ivec3(p), imageSize(s{n})))) imageStore(s{n}, ivec3(p), bytes(stir(h, {own})));"
            ),
        }
    }
}
