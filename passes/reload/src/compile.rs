//! From a file to a shader, in each language.

use std::ffi::{OsStr, OsString};
use std::fs;
use std::path::Path;
use std::process::{Command, ExitStatus, Stdio};
use std::time::{Duration, Instant};

use framefuse::Shader;

use crate::error::{Error, Result};
use crate::options::ReloaderOptions;

/// glslang follows a cycle of includes whose guard is mistyped until memory runs out.
const PATIENCE: Duration = Duration::from_secs(30);

const STAGES: [&str; 14] = [
    "vert", "frag", "comp", "geom", "tesc", "tese", "task", "mesh", "rgen", "rint", "rahit",
    "rchit", "rmiss", "rcall",
];

#[derive(Clone, Copy)]
pub enum Language {
    Spirv,
    #[cfg(feature = "wgsl")]
    Wgsl,
    Glsl {
        stage: &'static str,
    },
}

impl Language {
    pub fn of(path: &Path) -> Result<Self> {
        let ends_in = |path: &Path, name: &str| {
            path.extension().is_some_and(|own: &OsStr| own.eq_ignore_ascii_case(name))
        };
        #[cfg(feature = "wgsl")]
        if ends_in(path, "wgsl") {
            return Ok(Self::Wgsl);
        }
        if ends_in(path, "spv") {
            return Ok(Self::Spirv);
        }
        let staged = if ends_in(path, "glsl") { &path.with_extension("") } else { path };
        let stage = STAGES.into_iter().find(|stage| ends_in(staged, stage));
        let unknown = || Error::UnknownLanguage { path: path.to_owned() };
        stage.map(|stage| Self::Glsl { stage }).ok_or_else(unknown)
    }

    /// `bytes` are those of the file.
    pub fn compile(self, path: &Path, bytes: &[u8], options: &ReloaderOptions) -> Result<Shader> {
        let from_spirv = |spirv: &[u8]| Shader::from_bytes(spirv).map_err(|why| why.to_string());
        let shader = match self {
            _ if bytes.is_empty() => Err("the file is empty".to_owned()),
            Self::Spirv => from_spirv(bytes),
            #[cfg(feature = "wgsl")]
            Self::Wgsl => decode(bytes)
                .and_then(|source| Shader::from_wgsl(&source).map_err(|why| why.to_string())),
            Self::Glsl { stage } => {
                let cannot_run =
                    |cause| Error::Compiler { program: options.compiler.clone(), cause };
                let compiled = run_glslang(path, bytes, stage, options).map_err(cannot_run)?;
                compiled.and_then(|spirv| from_spirv(&spirv))
            }
        };
        shader.map_err(|message| Error::Invalid { path: path.to_owned(), message })
    }
}

/// The SPIR-V, or else the compiler's complaint.
fn run_glslang(
    path: &Path,
    bytes: &[u8],
    stage: &str,
    options: &ReloaderOptions,
) -> std::io::Result<Result<Vec<u8>, String>> {
    let scratch = tempfile::tempdir()?;
    let binary = scratch.path().join("shader.spv");
    let mut compiler = Command::new(&options.compiler);
    // Mesh shaders and ray queries need this much, and after it `discard` needs a device feature.
    compiler.args(["--quiet", "--target-env", "vulkan1.2", "-S", stage, "-o"]).arg(&binary);
    // glslang stops at a byte-order mark, so it gets a copy with none.
    let copy = has_mark(bytes).then(|| scratch.path().join("unmarked source"));
    if let Some(copy) = &copy {
        match decode(bytes) {
            Ok(text) => fs::write(copy, text)?,
            Err(why) => return Ok(Err(why)),
        }
    }
    let own_folder = path.parent().filter(|_| copy.is_some());
    for folder in own_folder.into_iter().chain(options.include_folders.iter().map(Path::new)) {
        compiler.arg(OsString::from_iter(["-I".as_ref(), folder.as_os_str()]));
    }
    compiler.args(options.defines.iter().map(|define| format!("-D{define}")));
    let source = copy.as_deref().unwrap_or(path);
    let log = scratch.path().join("said");
    let said = fs::File::create(&log)?;
    compiler.arg(source).stdin(Stdio::null()).stdout(said.try_clone()?).stderr(said);
    let Some(status) = run_for(&mut compiler, PATIENCE)? else {
        return Ok(Err(format!(
            "the compiler was stopped after {PATIENCE:?}; do its includes form a cycle?"
        )));
    };
    if status.success() {
        return fs::read(binary).map(Ok);
    }
    let said = fs::read(log)?;
    Ok(Err(match String::from_utf8_lossy(&said).trim() {
        "" => format!("the compiler failed ({status})"),
        said => said.replace(&*source.to_string_lossy(), &path.to_string_lossy()),
    }))
}

fn has_mark(bytes: &[u8]) -> bool {
    matches!(bytes, [0xff, 0xfe, ..] | [0xfe, 0xff, ..] | [0xef, 0xbb, 0xbf, ..])
}

/// `None` if the program had to be stopped.
fn run_for(program: &mut Command, time: Duration) -> std::io::Result<Option<ExitStatus>> {
    let (mut child, started) = (program.spawn()?, Instant::now());
    while started.elapsed() < time {
        if let Some(status) = child.try_wait()? {
            return Ok(Some(status));
        }
        std::thread::sleep(Duration::from_millis(2));
    }
    child.kill()?;
    child.wait().map(|_| None)
}

/// UTF-8, or UTF-16 after a byte-order mark, as editors on Windows may save it.
pub fn decode(bytes: &[u8]) -> Result<String, String> {
    let wide = |text: &[u8], unit: fn([u8; 2]) -> u16| {
        let (pairs, rest) = text.as_chunks();
        let text = char::decode_utf16(pairs.iter().copied().map(unit)).collect::<Result<_, _>>();
        text.ok().filter(|_| rest.is_empty()).ok_or_else(|| "the text is broken UTF-16".to_owned())
    };
    let text: String = match bytes {
        [0xff, 0xfe, text @ ..] => wide(text, u16::from_le_bytes)?,
        [0xfe, 0xff, text @ ..] => wide(text, u16::from_be_bytes)?,
        [0xef, 0xbb, 0xbf, text @ ..] | text => {
            String::from_utf8(text.to_vec()).map_err(|error| {
                let before = &text[..error.utf8_error().valid_up_to()];
                let line = before.split(|&byte| byte == b'\n').count();
                format!("line {line} is not UTF-8; save the file as UTF-8")
            })?
        }
    };
    match text.contains('\0') {
        true => Err("the text has NUL characters; save the file as UTF-8".into()),
        false => Ok(text),
    }
}

#[cfg(all(test, unix))]
mod tests {
    use super::*;

    #[test]
    fn a_compiler_that_never_ends_is_stopped() {
        assert_eq!(
            run_for(Command::new("sleep").arg("3600"), Duration::from_millis(20)).unwrap(),
            None
        );
    }
}
