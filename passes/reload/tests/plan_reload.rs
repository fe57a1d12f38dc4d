//! Real files, saved as editors save them.

use std::fs;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use framefuse::Shader;
use framefuse_reload::{Change, Error, Reloader, ReloaderOptions};
use tempfile::TempDir;

/// Only a failing test waits this long.
const PATIENCE: Duration = Duration::from_secs(60);
const GLSL: &str = "#version 450\n#extension GL_GOOGLE_include_directive : require\n\
    #include \"parts//paint.glsl\" // a /* remark\n\
    layout(location = 0) out uint color;\nvoid main() { color = MARK; }\n";

/// A number that tells versions of a shader apart.
fn mark(version: u32) -> u32 {
    0x5eed_0000 + version
}

fn holds(shader: &Shader, version: u32) -> bool {
    shader.words().contains(&mark(version))
}

fn define(version: u32) -> String {
    format!("const uint MARK = {}u;\n", mark(version))
}

/// The painter's fragment shader, with the mark as its generator's number.
fn spirv(version: u32) -> Vec<u8> {
    let mut bytes = include_bytes!("../../egui/shaders/overlay.frag.spv").to_vec();
    bytes[8..12].copy_from_slice(&mark(version).to_le_bytes());
    bytes
}

struct Project {
    reloader: Reloader,
    folder: TempDir,
}

impl Project {
    fn with(change: impl FnOnce(&mut ReloaderOptions, &Path)) -> Self {
        let (folder, mut options) = (tempfile::tempdir().unwrap(), ReloaderOptions::default());
        change(&mut options, folder.path());
        Self { reloader: Reloader::new(options).unwrap(), folder }
    }

    fn without_compiler() -> Self {
        Self::with(|options, folder| options.compiler = folder.join("absent"))
    }

    fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    /// Renames a new file over the old, as many editors do.
    fn save(&self, name: &str, contents: impl AsRef<[u8]>) -> PathBuf {
        let path = self.path(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path.with_extension("new"), contents).unwrap();
        fs::rename(path.with_extension("new"), &path).unwrap();
        path
    }

    fn load(&mut self, name: &str, contents: impl AsRef<[u8]>) -> Result<Shader, Error> {
        self.reloader.load(self.save(name, contents))
    }

    /// Gives all the changes up to one that fits.
    #[track_caller]
    fn wait(&mut self, name: &str, fits: impl Fn(&Result<Shader, Error>) -> bool) -> Vec<Change> {
        let (start, path, mut seen) = (Instant::now(), self.path(name), Vec::<Change>::new());
        while !seen.iter().any(|change| change.path == path && fits(&change.shader)) {
            assert!(start.elapsed() < PATIENCE, "waited in vain for {name}, and saw {seen:?}");
            std::thread::sleep(Duration::from_millis(5));
            seen.extend(self.reloader.poll());
        }
        seen
    }

    #[track_caller]
    fn expect(&mut self, name: &str, version: u32) -> Vec<Change> {
        let seen = self.wait(name, |shader| shader.as_ref().is_ok_and(|own| holds(own, version)));
        assert!(holds(self.reloader.shader(self.path(name)).unwrap(), version));
        seen
    }

    #[track_caller]
    fn expect_error(&mut self, name: &str, words: &str, kept: u32) {
        self.wait(name, |shader| shader.as_ref().is_err_and(|why| why.to_string().contains(words)));
        assert!(holds(self.reloader.shader(self.path(name)).unwrap(), kept));
    }
}

#[test]
fn spirv_is_reloaded_however_it_is_saved() {
    let (mut project, name) = (Project::without_compiler(), "out/a.frag.spv");
    let (path, out) = (project.path(name), project.path("out"));
    assert!(holds(&project.load(name, spirv(0)).unwrap(), 0));
    for version in [1, 2] {
        project.save(name, spirv(version));
        project.expect(name, version);
    }
    fs::write(&path, spirv(3)).unwrap();
    project.expect(name, 3);

    // The old file becomes a backup, and then a new one is written.
    fs::rename(&path, path.with_extension("spv~")).unwrap();
    project.expect_error(name, "cannot read", 3);
    fs::write(&path, &spirv(4)[..99]).unwrap();
    project.expect_error(name, "truncated", 3);
    fs::write(&path, spirv(4)).unwrap();
    project.expect(name, 4);

    // A build makes the whole folder anew.
    fs::remove_dir_all(&out).unwrap();
    project.expect_error(name, "cannot read", 4);
    project.save(name, spirv(5));
    project.expect(name, 5);
    project.save("next/a.frag.spv", spirv(6));
    fs::rename(&out, project.path("old")).unwrap();
    fs::rename(project.path("next"), &out).unwrap();
    project.expect(name, 6);
    project.save(name, spirv(7));
    project.expect(name, 7);
}

#[test]
fn only_a_watched_shader_whose_contents_differ_is_reported() {
    let mut project = Project::without_compiler();
    for name in ["a.spv", "b.spv"] {
        project.load(name, spirv(0)).unwrap();
    }
    project.load("c.spv", "broken").unwrap_err();
    project.reloader.watch(project.save("d.spv", spirv(0))).unwrap();
    project.reloader.watch(project.path("not/yet/z.spv")).unwrap();
    project.reloader.unwatch(project.path("b.spv"));
    assert!(project.reloader.shader(project.path("b.spv")).is_none());

    project.save("a.spv", spirv(0));
    project.save("b.spv", spirv(1));
    project.save("not/yet/z.spv", spirv(2));
    assert_eq!(project.expect("not/yet/z.spv", 2).len(), 1);
    project.save("c.spv", spirv(3));
    assert_eq!(project.expect("c.spv", 3).len(), 1);
}

#[cfg(unix)]
#[test]
fn a_link_is_followed() {
    let mut project = Project::without_compiler();
    project.save("far/real.spv", spirv(0));
    std::os::unix::fs::symlink("far/real.spv", project.path("a.spv")).unwrap();
    project.reloader.load(project.path("a.spv")).unwrap();
    project.save("far/real.spv", spirv(1));
    project.expect("a.spv", 1);
}

#[cfg(feature = "wgsl")]
#[test]
fn wgsl_needs_no_compiler_and_is_read_as_editors_encode_it() {
    let source = |version| {
        let value = mark(version);
        format!("// é\r\n@fragment fn main() -> @location(0) u32 {{\r\n return {value}u; }}")
    };
    let mut project = Project::without_compiler();
    let plain = project.load("a.wgsl", source(0)).unwrap();
    project.save("a.wgsl", source(1).replace("return", "return absent +"));
    project.expect_error("a.wgsl", "wgsl:3:", 0);
    project.save("a.wgsl", source(1));
    project.expect("a.wgsl", 1);

    let marked = format!("\u{feff}{}", source(0));
    let wide = |order: fn(u16) -> [u8; 2]| marked.encode_utf16().flat_map(order).collect();
    for bytes in [wide(u16::to_le_bytes), wide(u16::to_be_bytes), marked.clone().into_bytes()] {
        assert_eq!(project.load("b.WGSL", bytes).unwrap().words(), plain.words());
    }
    let latin = project.load("c.wgsl", b"\n// \xe9").unwrap_err().to_string();
    assert!(latin.contains("line 2 is not UTF-8"), "{latin}");
    // An editor that saves in place empties the file first.
    project.save("a.wgsl", "");
    project.expect_error("a.wgsl", "is empty", 1);
}

#[test]
fn glsl_follows_its_includes_and_keeps_the_last_good_shader() {
    let mut project = Project::with(|options, folder| {
        options.include_folders = vec![folder.join("first"), folder.join("second")];
        options.defines.push("NAME=\"unused\"".into());
    });
    let (name, paint) = ("src/a.frag.glsl", "src/parts/paint.glsl");
    project.save(paint, "#ifdef NAME\n#include \"mark.glsl\"\n#endif\n");
    project.save("second/mark.glsl", define(0));
    assert!(holds(&project.load(name, GLSL).unwrap(), 0));

    // Each of these hides the one before it.
    for (version, folder) in (1..).zip(["second", "first", "src", "src/parts"]) {
        project.save(&format!("{folder}/mark.glsl"), define(version));
        project.expect(name, version);
    }
    project.save(paint, "\nconst uint MARK = ABSENT;\n");
    project.expect_error(name, "paint.glsl:2: 'ABSENT'", 4);
    project.save(paint, "#include \"later.glsl\"\n");
    project.expect_error(name, "later.glsl", 4);
    project.save("src/parts/later.glsl", define(5) + "/*\n#include \"paint.glsl\"\n*/\n");
    project.expect(name, 5);

    project.save("src/parts/later.glsl", "#include \"../parts/paint.glsl\"\n");
    project.expect_error(name, "includes itself", 5);
    let guarded = "#ifndef ONCE\n#define ONCE\n#include \"paint.glsl\"\n";
    project.save("src/parts/later.glsl", format!("{guarded}{}#endif\n", define(6)));
    project.expect(name, 6);
}

#[test]
fn glsl_may_start_with_a_byte_order_mark() {
    let mut project = Project::with(|_, _| {});
    let marked = format!("\u{feff}{GLSL}");
    project.save("parts/paint.glsl", define(0));
    let broken = project.load("a.frag", marked.replace("MARK", "ABSENT")).unwrap_err().to_string();
    assert!(broken.contains("a.frag:5: 'ABSENT'"), "{broken}");
    project.save("a.frag", Vec::from_iter(marked.encode_utf16().flat_map(u16::to_le_bytes)));
    project.expect("a.frag", 0);
    project.save("parts/paint.glsl", define(1));
    project.expect("a.frag", 1);
}

#[test]
fn each_kind_of_bad_file_has_its_error() {
    let mut project = Project::without_compiler();
    assert!(matches!(project.load("a.frag", GLSL), Err(Error::Compiler { .. })));
    for name in ["a.hlsl", "a.glsl", "frag"] {
        assert!(matches!(project.load(name, GLSL), Err(Error::UnknownLanguage { .. })), "{name}");
    }
    assert!(matches!(project.load("a.spv", GLSL), Err(Error::Invalid { .. })));
    fs::create_dir(project.path("folder.spv")).unwrap();
    fs::File::create(project.path("huge.spv")).unwrap().set_len(1 << 25).unwrap();
    for name in ["absent.spv", "folder.spv", "huge.spv"] {
        let outcome = project.reloader.load(project.path(name));
        assert!(matches!(outcome, Err(Error::Read { .. })), "{name}: {outcome:?}");
    }
}
