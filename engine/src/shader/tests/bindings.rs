//! Descriptors and push constants.

use ash::vk::{DescriptorType as Kind, ImageViewType as View};

use super::{DXC, SLANG, Stage, glsl, reflect};
use crate::format::Numeric;
use crate::shader::{Binding, ImageShape, Shader};

#[test]
fn descriptors_of_every_kind_in_order() {
    let source = "
        #extension GL_EXT_nonuniform_qualifier : require
        layout(constant_id = 0) const int N = 2;
        layout(set = 1, binding = 0) uniform Camera { mat4 view; };
        layout(binding = 0) buffer Items { uint items[]; } lists[3];
        layout(binding = 1) uniform samplerCubeArray skies[N + 2];
        layout(binding = 2) uniform itexture2DMS textures[];
        layout(binding = 3) uniform sampler filtering;
        layout(binding = 4, r32ui) uniform uimage3D volume;
        layout(binding = 5) uniform samplerBuffer table;
        layout(binding = 6, r32f) uniform imageBuffer cells;
        layout(binding = 7, input_attachment_index = 2) uniform subpassInputMS inputs[2];
        layout(location = 0) flat in int index;
        void main() { textureSize(isampler2DMS(textures[index], filtering)); }";
    let shape =
        |view_type, multisampled, numeric| Some(ImageShape { view_type, multisampled, numeric });
    let bindings = reflect(Stage::FRAGMENT, source).bindings;
    let found: Vec<_> = bindings.iter().map(|b| (&*b.name, b.kind, b.count, b.image)).collect();
    let expected = [
        ("lists", Kind::STORAGE_BUFFER, 3, None),
        ("skies", Kind::COMBINED_IMAGE_SAMPLER, 4, shape(View::CUBE_ARRAY, false, Numeric::Float)),
        ("textures", Kind::SAMPLED_IMAGE, 0, shape(View::TYPE_2D, true, Numeric::Sint)),
        ("filtering", Kind::SAMPLER, 1, None),
        ("volume", Kind::STORAGE_IMAGE, 1, shape(View::TYPE_3D, false, Numeric::Uint)),
        ("table", Kind::UNIFORM_TEXEL_BUFFER, 1, shape(View::TYPE_1D, false, Numeric::Float)),
        ("cells", Kind::STORAGE_TEXEL_BUFFER, 1, shape(View::TYPE_1D, false, Numeric::Float)),
        ("inputs", Kind::INPUT_ATTACHMENT, 2, shape(View::TYPE_2D, true, Numeric::Float)),
        ("Camera", Kind::UNIFORM_BUFFER, 1, None),
    ];
    assert_eq!(found, expected);
    assert_eq!((bindings[7].binding, bindings[7].input_index), (7, Some(2)));
    assert_eq!((bindings[8].set, bindings[8].binding, bindings[8].input_index), (1, 0, None));
}

#[test]
fn uses_and_writes_follow_calls() {
    let source = "
        layout(binding = 0) buffer Unused { uint unused; };
        layout(binding = 1) buffer Read { uint source; };
        layout(binding = 2) buffer Measured { uint measured[]; };
        layout(binding = 3) buffer Stored { uint stored[]; };
        layout(binding = 4) buffer Counted { uint counted; };
        layout(binding = 5, r32ui) uniform uimage2D loaded;
        layout(binding = 6) uniform writeonly uimage2D painted;
        layout(binding = 7, r32ui) uniform uimage2D summed;
        void paint(writeonly uimage2D image) { imageStore(image, ivec2(0), uvec4(source)); }
        void main() {
            stored[measured.length()] = atomicAdd(counted, imageLoad(loaded, ivec2(0)).x);
            paint(painted);
            imageAtomicAdd(summed, ivec2(0), 1);
        }";
    let reflection = reflect(Stage::COMPUTE, source);
    let select = |test: fn(&Binding) -> bool| -> Vec<_> {
        reflection.bindings.iter().filter(|b| test(b)).map(|b| b.binding).collect()
    };
    assert_eq!(select(|binding| !binding.used), [0]);
    assert_eq!(select(|binding| binding.writes), [3, 4, 6, 7]);
    assert!(reflection.writes_memory);
}

#[test]
fn block_sizes() {
    for (members, bytes) in [
        ("vec3 a; float b; vec2 c;", 24),
        ("float a; vec4 b[3];", 64),
        ("mat2x4 a;", 32),
        ("layout(row_major) mat3x2 a;", 32),
        ("float a; Light b;", 36),
        ("uint count; Light lights[];", 16),
    ] {
        let source = format!(
            "struct Light {{ vec4 color; float range; }};
            layout(binding = 0) buffer Block {{ {members} }}; void main() {{}}"
        );
        assert_eq!(reflect(Stage::COMPUTE, &source).bindings[0].min_bytes, bytes, "{members}");
    }
}

#[test]
fn push_constants_count_when_used_and_in_whole_words() {
    let bytes = |members: &str, value: &str| {
        let source = format!(
            "#extension GL_EXT_shader_16bit_storage : require
            layout(push_constant) uniform Push {{ {members} }};
            void main() {{ gl_Position = vec4({value}); }}"
        );
        reflect(Stage::VERTEX, &source).push_constant_bytes
    };
    assert_eq!(bytes("layout(offset = 16) float a; vec2 b;", "a"), 32);
    assert_eq!(bytes("float a;", "0.0"), 0);
    assert_eq!(bytes("float a; float16_t b;", "a"), 8);
}

#[test]
fn writes_through_a_buffer_address() {
    let source = "
        #extension GL_EXT_buffer_reference : require
        layout(buffer_reference) buffer Node;
        layout(buffer_reference) buffer Node { Node next; uint value; };
        layout(push_constant) uniform Push { uint value; Node first; };
        layout(binding = 0) buffer Other { uint other; };
        void main() { first.next.value = value + other; }";
    let reflection = glsl(Stage::COMPUTE, 5, source).reflect(Stage::COMPUTE).unwrap();
    assert_eq!(reflection.push_constant_bytes, 16);
    assert!(reflection.writes_memory && !reflection.bindings[0].writes);
}

#[test]
fn inputs_of_dxc_and_slang_before_and_after_fetching() {
    let expected = |kind, view_type| {
        [(0, "first"), (1, "second")].map(|(binding, name)| Binding {
            name: name.into(),
            set: 0,
            binding,
            kind,
            count: 1,
            used: true,
            writes: false,
            input_index: (kind == Kind::INPUT_ATTACHMENT).then_some(binding),
            image: Some(ImageShape { view_type, multisampled: false, numeric: Numeric::Uint }),
            format: None,
            min_bytes: 0,
        })
    };
    let bindings = |shader: &Shader| shader.reflect(Stage::FRAGMENT).unwrap().bindings;
    for shader in [DXC, SLANG].map(|bytes| Shader::from_bytes(bytes).unwrap()) {
        assert_eq!(bindings(&shader), expected(Kind::INPUT_ATTACHMENT, View::TYPE_2D));
        for (multiview, view) in [(false, View::TYPE_2D), (true, View::TYPE_2D_ARRAY)] {
            let fetched = shader.with_fetched_inputs(multiview).unwrap();
            super::tools::validate(fetched.words());
            assert_eq!(bindings(&fetched), expected(Kind::SAMPLED_IMAGE, view));
        }
    }
}
