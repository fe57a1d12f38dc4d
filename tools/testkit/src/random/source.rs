//! The GLSL of a program. It hashes all that it reads into all that it writes.

use std::collections::BTreeSet;
use std::fmt::Write;

use super::program::{ARGUMENTS, GRID, GROUP, MOST_UNBOUND, Program, Route, Slot, Stage, TABLE};
use super::texels::Texels;

const HELPERS: &str = "
uint stir(uint h, uint value) { h = (h ^ value) * 0x9e3779b1u; return h ^ h >> 15; }
uint stir(uint h, uvec4 texel) { return stir(h, texel.x + texel.y * 251u + texel.z * 63001u + texel.w * 15813251u); }
uvec4 levels(vec4 texel) { return uvec4(texel * 255.0 + 0.5); }
uvec4 bytes(uint h) { return uvec4(h, h >> 8, h >> 16, h >> 24) & 255u; }
";

pub(super) fn uniform_block(n: usize) -> String {
    format!("layout(binding = {n}) uniform S{n} {{ uvec4 s{n}; }};")
}

#[derive(Default)]
struct Source {
    extensions: BTreeSet<&'static str>,
    globals: String,
    reads: String,
    writes: String,
}

impl Program {
    pub fn push_block(&self) -> String {
        let pushed = self.unbound().next().map(|_| format!("uvec4 unbound[{MOST_UNBOUND}];"));
        let pushed = pushed.unwrap_or_default();
        format!(
            "layout(push_constant) uniform Push {{ uint salt; uint holes; float depth; {pushed} }};"
        )
    }

    pub fn source(&self) -> String {
        let mut source = Source::default();
        for (place, binding) in self.unbound().enumerate() {
            source.globals += &format!("#define pushed{binding} unbound[{place}]\n");
        }
        for (binding, slot) in self.slots.iter().enumerate() {
            let shape = if self.is_volume(binding as u32) { "3D" } else { "2DArray" };
            source
                .add(binding, *slot, shape, self.route(binding as u32))
                .expect("a string takes any text");
        }
        if self.traces {
            source.add_ray(self.slots.len());
        }
        let Source { extensions, globals, reads, writes } = source;
        let (extensions, push) = (
            extensions.iter().map(|own| format!("#extension GL_EXT_{own} : require\n")),
            self.push_block(),
        );
        let extensions = String::from_iter(extensions);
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
            "{extensions}{header}\n{push}{HELPERS}{globals}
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
        let Self { globals, reads, writes, .. } = self;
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
            Slot::Sampled(texels) if route == Route::Table => {
                let u = prefix(texels);
                self.extensions.insert("nonuniform_qualifier");
                writeln!(
                    globals,
                    "layout(set = {TABLE}, binding = 0) uniform {u}sampler2D table{n}[];"
                )?;
                writeln!(globals, "#define s{n} table{n}[pushed{n}.x]")?;
                writeln!(reads, "int mip{n} = int(salt % uint(textureQueryLevels(s{n})));")?;
                let at = format!("ivec2((p.yx + 1u) % uvec2(textureSize(s{n}, mip{n})))");
                writeln!(reads, "{}", stir(texels, &format!("texelFetch(s{n}, {at}, mip{n})")))
            }
            Slot::Sampled(texels) => {
                let set = if route == Route::Group { GROUP } else { 0 };
                let kind = format!("uniform {}sampler{shape}", prefix(texels));
                self.declare(n, route, &format!("layout(set = {set}, binding = {n}) {kind}"), "")?;
                let reads = &mut self.reads;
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
                self.add_storage(n, buffer, [keeps, changes], shape, route)
            }
            Slot::Sums => {
                self.declare_words(n, route, "")?;
                writeln!(self.writes, "atomicAdd(s{n}[word % count{n}], h);")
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
        let (Self { globals, reads, writes, .. }, only) = (self, qualifier(keeps, changes));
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

    /// Declares a descriptor, and makes `s{n}` the name of its `member`.
    fn declare(&mut self, n: usize, route: Route, head: &str, member: &str) -> std::fmt::Result {
        let globals = &mut self.globals;
        match route {
            Route::Array { open: false } => {
                writeln!(globals, "{head} d{n}[2];\n#define at{n}(index) d{n}[index]")
            }
            Route::Array { open: true } => {
                self.extensions.insert("nonuniform_qualifier");
                // With constant indices alone, the compiler would give it a length.
                writeln!(globals, "{head} d{n}[];\n#define at{n}(index) d{n}[holes / 2u + index]")
            }
            Route::Element(first) => return writeln!(globals, "#define s{n} at{first}(1){member}"),
            _ => writeln!(globals, "{head} d{n};\n#define at{n}(index) d{n}"),
        }?;
        writeln!(globals, "#define s{n} at{n}(0){member}")
    }

    /// Declares a storage buffer's words as `s{n}`, and their number as `count{n}`.
    fn declare_words(&mut self, n: usize, route: Route, only: &str) -> std::fmt::Result {
        let block = format!("{only} buffer S{n} {{ uint words[]; }}");
        if route != Route::Address {
            self.declare(n, route, &format!("layout(binding = {n}) {block}"), ".words")?;
            return writeln!(self.globals, "#define count{n} uint(s{n}.length())");
        }
        self.extensions.extend(["buffer_reference", "buffer_reference_uvec2"]);
        writeln!(self.globals, "layout(buffer_reference, buffer_reference_align = 4) {block};")?;
        writeln!(
            self.globals,
            "#define s{n} S{n}(pushed{n}.xy).words\n#define count{n} pushed{n}.z"
        )
    }

    fn add_ray(&mut self, binding: usize) {
        self.extensions.insert("ray_query");
        self.globals +=
            &format!("layout(binding = {binding}) uniform accelerationStructureEXT scene;\n");
        self.reads += "rayQueryEXT ray;
            rayQueryInitializeEXT(ray, scene, 0, 255, vec3(vec2(p.xy) + 0.5, -1), 0, vec3(0, 0, 1), 9);
            while (rayQueryProceedEXT(ray)) {}
            h = stir(h, uint(rayQueryGetIntersectionTypeEXT(ray, true) != 0));";
    }

    fn add_storage(
        &mut self,
        n: usize,
        buffer: bool,
        [keeps, changes]: [bool; 2],
        shape: &str,
        route: Route,
    ) -> std::fmt::Result {
        let only = qualifier(keeps, changes);
        let own = match (keeps, buffer) {
            (false, _) => format!("{n}u"),
            (true, true) => format!("s{n}[word]"),
            (true, false) => format!("imageLoad(s{n}, ivec3(p))"),
        };
        let image = format!("layout(binding = {n}, rgba8ui) {only} uniform uimage{shape}");
        if buffer {
            self.declare_words(n, route, only)
        } else {
            self.declare(n, route, &image, "")
        }?;
        let Self { reads, writes, .. } = self;
        match (changes, buffer) {
            (false, true) => {
                writeln!(reads, "h = stir(h, s{n}[(word + 1u) % count{n}]);")
            }
            (false, false) => writeln!(
                reads,
                "h = stir(h, imageLoad(s{n}, ivec3((p.yxz + 1u) % uvec3(imageSize(s{n})))));"
            ),
            (true, true) => {
                writeln!(writes, "if (word < count{n}) s{n}[word] = stir(h, {own});")
            }
            (true, false) => writeln!(
                writes,
                "if (all(lessThan(ivec3(p), imageSize(s{n})))) imageStore(s{n}, ivec3(p), bytes(stir(h, {own})));"
            ),
        }
    }
}
