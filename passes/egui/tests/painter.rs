//! The painter's pixels, and its place in the frame.

use std::sync::Arc;

use framefuse::vk::Format;
use framefuse::{Frame, ImageDesc, ImageId, RasterPipelineDesc, Readback, Renderer, Sampler};
use framefuse_egui::egui::epaint::{ImageDelta, Mesh, PaintCallback, Primitive};
use framefuse_egui::egui::{
    self, ClippedPrimitive, Color32, ColorImage, Rect, TextureFilter, TextureId, TextureOptions,
    TexturesDelta, pos2,
};
use framefuse_egui::{Error, Painter};
use framefuse_testkit::{Gpu, assert_matches, glsl};

const UNORM: Format = Format::R8G8B8A8_UNORM;
const SRGB: Format = Format::R8G8B8A8_SRGB;
const OWN: TextureId = TextureId::Managed(1);
/// The letters of the tests' pictures. The target is cleared to the first.
const PALETTE: [(char, Color32); 5] = [
    ('.', Color32::BLACK),
    ('W', Color32::WHITE),
    ('r', Color32::from_rgb(200, 40, 10)),
    ('g', Color32::from_rgb(3, 128, 77)),
    ('b', Color32::from_rgb(30, 60, 250)),
];

fn color(letter: char) -> Color32 {
    PALETTE.iter().find(|(own, _)| *own == letter).unwrap().1
}

/// Spaces part the rows.
fn image(rows: &str) -> ColorImage {
    let size = [rows.split(' ').next().unwrap().len(), rows.split(' ').count()];
    ColorImage::new(size, rows.replace(' ', "").chars().map(color).collect())
}

fn set(at: Option<[usize; 2]>, rows: &str, options: TextureOptions) -> TexturesDelta {
    let change = ImageDelta { image: image(rows).into(), options, pos: at };
    TexturesDelta { set: vec![(OWN, change)], free: Vec::new() }
}

fn rect([left, top, right, bottom]: [f32; 4]) -> Rect {
    Rect::from_min_max(pos2(left, top), pos2(right, bottom))
}

/// The texture, `repeats` times each way.
fn quad(id: TextureId, place: [f32; 4], repeats: f32, tint: Color32) -> ClippedPrimitive {
    let mut mesh = Mesh::with_texture(id);
    mesh.add_rect_with_uv(rect(place), rect([0.0, 0.0, repeats, repeats]), tint);
    ClippedPrimitive { clip_rect: Rect::EVERYTHING, primitive: Primitive::Mesh(mesh) }
}

fn whole(id: TextureId) -> [ClippedPrimitive; 1] {
    [quad(id, [0.0, 0.0, 4.0, 2.0], 1.0, Color32::WHITE)]
}

fn over_black<'a>(frame: &mut Frame<'a>, painter: &'a Painter, desc: ImageDesc) -> [Readback; 1] {
    let target = frame.image("target", desc);
    frame.raster("scene").color(0, target).clear(target, [0.0, 0.0, 0.0, 1.0]);
    painter.add_to(frame, target).unwrap();
    [frame.read_image(target)]
}

fn texels(gpu: &Gpu, painter: &Painter, desc: ImageDesc) -> Vec<Color32> {
    gpu.run(&mut Renderer::new(gpu), |frame| over_black(frame, painter, desc)).texels(0)
}

/// Holds for sRGB and UNORM targets alike.
#[track_caller]
fn assert_shows(gpu: &Gpu, painter: &Painter, rows: &str) {
    let expected = image(rows);
    for format in [UNORM, SRGB] {
        let desc = ImageDesc::new(format, expected.size.map(|edge| edge as u32));
        assert_eq!(texels(gpu, painter, desc), expected.pixels, "{format:?}");
    }
}

#[test]
fn textures_are_updated_in_part_replaced_and_freed() {
    let (gpu, nearest) = (Gpu::new(), TextureOptions::NEAREST);
    let mut painter = Painter::new(&gpu).unwrap();
    assert_shows(&gpu, &painter, ".... ....");
    for options in [nearest, nearest.with_mipmap_mode(Some(TextureFilter::Nearest))] {
        // The first run is never drawn.
        painter.prepare(&set(None, "rrrr gggg", options), &[], 1.0).unwrap();
        painter.prepare(&set(Some([1, 1]), "bW", options), &whole(OWN), 1.0).unwrap();
        assert_shows(&gpu, &painter, "rrrr gbWg");
        painter.prepare(&set(Some([3, 0]), "W b", options), &whole(OWN), 1.0).unwrap();
        assert_shows(&gpu, &painter, "rrrW gbWb");
    }

    let last = TexturesDelta { free: vec![OWN], ..set(None, "bg", nearest) };
    painter.prepare(&last, &whole(OWN), 1.0).unwrap();
    assert_shows(&gpu, &painter, "bbgg bbgg");
    let freed = painter.prepare(&TexturesDelta::default(), &whole(OWN), 1.0);
    assert_matches!(freed, Err(Error::UnknownTexture { id: OWN, .. }));
}

#[test]
fn a_texture_wraps_and_has_mips_as_its_options_say() {
    let (gpu, nearest) = (Gpu::new(), TextureOptions::NEAREST);
    let mut painter = Painter::new(&gpu).unwrap();
    let twice = [quad(OWN, [0.0, 0.0, 4.0, 1.0], 2.0, Color32::WHITE)];
    painter.prepare(&set(None, "rg", nearest), &twice, 1.0).unwrap();
    assert_shows(&gpu, &painter, "rggg");
    for (options, rows) in [
        (TextureOptions::NEAREST_REPEAT, "rgrg"),
        (TextureOptions::NEAREST_MIRRORED_REPEAT, "rggr"),
    ] {
        painter.prepare(&set(Some([0, 0]), "r", options), &twice, 1.0).unwrap();
        assert_shows(&gpu, &painter, rows);
    }

    let mipped = nearest.with_mipmap_mode(Some(TextureFilter::Nearest));
    let dot = [quad(OWN, [0.0, 0.0, 1.0, 1.0], 1.0, Color32::WHITE)];
    painter.prepare(&set(None, "WW ..", mipped), &dot, 1.0).unwrap();
    painter.prepare(&set(Some([0, 0]), "rr", mipped), &dot, 1.0).unwrap();
    assert_eq!(
        texels(&gpu, &painter, ImageDesc::new(UNORM, [1, 1])),
        [Color32::from_rgb(100, 20, 5)]
    );
}

#[test]
fn meshes_are_tinted_scaled_and_clipped() {
    let gpu = Gpu::new();
    let mut painter = Painter::new(&gpu).unwrap();
    let clipped = |letter, clip| ClippedPrimitive {
        clip_rect: rect(clip),
        ..quad(OWN, [0.0, 0.0, 2.0, 9.0], 1.0, color(letter))
    };
    let meshes = [
        clipped('r', [-5.0, -5.0, 99.0, 0.5]),
        clipped('g', [0.4, 0.6, 1.6, 99.0]),
        clipped('b', [1.0, 1.0, 1.5, 1.5]),
        clipped('W', [2.0, 2.0, 1.0, 1.0]),
        clipped('W', [50.0, 0.0, 60.0, 9.0]),
        clipped('W', [f32::NAN; 4]),
    ];
    painter.prepare(&set(None, "W", TextureOptions::LINEAR), &meshes, 2.0).unwrap();
    assert_shows(&gpu, &painter, "rrrr. .gg.. .gb.. .gg..");
}

#[test]
fn it_blends_in_the_targets_own_space() {
    let gpu = Gpu::new();
    let mut painter = Painter::new(&gpu).unwrap();
    let fill = |tint| quad(OWN, [0.0, 0.0, 1.0, 1.0], 1.0, tint);
    let meshes = [fill(Color32::WHITE), fill(Color32::from_black_alpha(153))];
    painter.prepare(&set(None, "W", TextureOptions::NEAREST), &meshes, 1.0).unwrap();
    // 0.4 of white's code, and the code of 0.4 of its light.
    for (format, code) in [(UNORM, 102), (SRGB, 170), (Format::B8G8R8A8_SRGB, 170)] {
        let seen = texels(&gpu, &painter, ImageDesc::new(format, [1, 1]));
        assert_eq!(seen, [Color32::from_gray(code)], "{format:?}");
    }
}

#[test]
fn the_applications_textures_and_images_are_shown_until_they_are_removed() {
    let (gpu, none) = (Gpu::new(), TexturesDelta::default());
    let mut painter = Painter::new(&gpu).unwrap();
    for format in [UNORM, SRGB] {
        let desc = ImageDesc::new(format, [2, 2]);
        let texture = gpu.create_texture("icon", desc, &image("rg bW").pixels).unwrap();
        let id = painter.add_texture(&texture, Sampler::NEAREST).unwrap();
        painter.prepare(&none, &whole(id), 1.0).unwrap();
        painter.remove_texture(id);
        assert_shows(&gpu, &painter, "rrgg bbWW");
        assert_matches!(painter.prepare(&none, &whole(id), 1.0), Err(Error::UnknownTexture { .. }));
    }

    let desc = ImageDesc::new(UNORM, [3, 1]);
    let viewport = gpu.create_image("viewport", desc).unwrap();
    let id = painter.add_image(&viewport, Sampler::NEAREST).unwrap();
    let ends = [0.0, 2.0].map(|x| quad(id, [x, 0.0, x + 1.0, 1.0], 1.0, Color32::WHITE));
    painter.prepare(&none, &ends, 1.0).unwrap();
    for (letter, rows) in [('r', "r.r"), ('b', "b.b")] {
        let outcome = gpu.run_every_way(|frame| {
            let (view, clear) = (frame.import_image("viewport", &viewport), color(letter));
            frame.raster("view").color(0, view).clear(view, clear.to_normalized_gamma_f32());
            over_black(frame, &painter, desc)
        });
        assert_eq!(outcome.texels::<Color32>(0), image(rows).pixels);
    }
}

#[test]
fn a_fault_is_reported_and_the_rest_is_drawn() {
    let (gpu, nearest) = (Gpu::new(), TextureOptions::NEAREST);
    let mut painter = Painter::new(&gpu).unwrap();
    let ([good], none) = (whole(OWN), TexturesDelta::default());
    let early = painter.prepare(&set(Some([0, 0]), "r", nearest), &[], 1.0);
    assert_matches!(early, Err(Error::UnknownTexture { id: OWN, .. }));

    let mut short = image("rr");
    short.pixels.pop();
    for (bad, words) in [
        (ImageDelta::partial([1, 0], image("WW"), nearest), "within its texture"),
        (ImageDelta::partial([0, usize::MAX], image("W"), nearest), "within its texture"),
        (ImageDelta::full(short, nearest), "for each texel"),
        (ImageDelta::full(ColorImage::filled([1 << 17, 1], Color32::RED), nearest), "overlay"),
    ] {
        let mut changes = set(None, "rr", nearest);
        changes.set.push((OWN, bad));
        changes.append(set(Some([1, 0]), "g", nearest));
        let error = painter.prepare(&changes, &whole(OWN), 1.0).unwrap_err().to_string();
        assert!(error.contains(words), "{error}");
        assert_shows(&gpu, &painter, "rrgg");
    }

    let callback = PaintCallback { rect: Rect::EVERYTHING, callback: Arc::new(()) };
    let wild = Mesh { indices: vec![0, 1, 9], ..Mesh::with_texture(OWN) };
    for primitive in [Primitive::Callback(callback), Primitive::Mesh(wild)] {
        let meshes = [ClippedPrimitive { clip_rect: Rect::EVERYTHING, primitive }, good.clone()];
        assert_matches!(painter.prepare(&none, &meshes, 1.0), Err(Error::Output { .. }));
        assert_shows(&gpu, &painter, "rrgg");
    }
    for scale in [0.0, f32::NAN] {
        assert_matches!(painter.prepare(&none, &whole(OWN), scale), Err(Error::Output { .. }));
    }
}

/// One run of egui that shows `text` in white.
fn label(context: &egui::Context, text: &str) -> (TexturesDelta, Vec<ClippedPrimitive>) {
    let output = context.run(egui::RawInput::default(), |context| {
        let (font, painter) = (egui::FontId::monospace(14.0), context.debug_painter());
        painter.text(pos2(1.0, 1.0), egui::Align2::LEFT_TOP, text, font, Color32::WHITE);
    });
    (output.textures_delta, context.tessellate(output.shapes, 1.0))
}

#[test]
fn new_glyphs_arrive_in_part_and_look_as_in_a_whole_atlas() {
    let (gpu, context) = (Gpu::new(), egui::Context::default());
    let [mut patched, mut fresh] = [(); 2].map(|()| Painter::new(&gpu).unwrap());
    for (text, is_partial) in [("a", false), ("Жλ", true)] {
        let (changes, primitives) = label(&context, text);
        assert!(changes.set.iter().any(|(_, change)| change.pos.is_some() == is_partial));
        patched.prepare(&changes, &primitives, 1.0).unwrap();
    }
    let atlas = ImageDelta::full(context.fonts(|fonts| fonts.image()), TextureOptions::LINEAR);
    let changes = TexturesDelta { set: vec![(TextureId::default(), atlas)], free: Vec::new() };
    fresh.prepare(&changes, &label(&context, "Жλ").1, 1.0).unwrap();

    let [patched, fresh] =
        [&patched, &fresh].map(|painter| texels(&gpu, painter, ImageDesc::new(UNORM, [24, 20])));
    assert!(patched.iter().filter(|texel| texel.r() > 128).count() > 20);
    assert_eq!(patched, fresh);
}

#[test]
fn it_joins_the_last_scope_and_moves_no_byte() {
    let gpu = Gpu::new();
    let copy = glsl::fragment(
        "layout(input_attachment_index = 0, binding = 0) uniform subpassInput albedo;
         layout(location = 0) out vec4 color;
         void main() { color = subpassLoad(albedo); }",
    );
    let copy = gpu.create_raster_pipeline(RasterPipelineDesc::fullscreen("copy", &copy)).unwrap();
    let [idle, mut painter] = [(); 2].map(|()| Painter::new(&gpu).unwrap());
    let middle = [quad(OWN, [1.0, 0.0, 3.0, 1.0], 1.0, Color32::WHITE)];
    // Not even an update of a texture comes between the passes.
    painter.prepare(&set(None, "rr", TextureOptions::NEAREST), &[], 1.0).unwrap();
    painter.prepare(&set(Some([1, 0]), "b", TextureOptions::NEAREST), &middle, 1.0).unwrap();

    let [with, without] = [&painter, &idle].map(|painter| {
        gpu.run_every_way(|frame| {
            let [albedo, target]: [ImageId; 2] =
                ["albedo", "target"].map(|name| frame.image(name, ImageDesc::new(UNORM, [4, 2])));
            frame.raster("g-buffer").color(0, albedo).clear(albedo, [1.0; 4]);
            frame.raster("lighting").input(0, albedo).color(0, target).fullscreen(&copy, &());
            painter.add_to(frame, target).unwrap();
            [frame.read_image(target)]
        })
    });
    assert_eq!(with.texels::<Color32>(0), image("WrbW WWWW").pixels);
    assert!(with.plan.to_string().contains("\"lighting\" + \"overlay\""), "{}", with.plan);
    assert_eq!(with.plan.scopes().count(), without.plan.scopes().count());
    assert_eq!(with.plan.traffic(), without.plan.traffic());
}
