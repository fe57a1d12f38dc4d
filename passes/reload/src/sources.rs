//! Reading a shader's file, and all that it includes.

use std::collections::HashSet;
use std::fs::{self, File};
use std::hash::{DefaultHasher, Hash, Hasher};
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use framefuse::limits::MAX_SPIRV_BYTES;

use crate::compile::{Language, decode};
use crate::error::{Error, Result};
use crate::folders::Folders;

/// Includes are followed this deep, which bounds the stack.
const DEEPEST: usize = 200;

pub struct Sources {
    /// Of the contents of every file, as file times can be too coarse to tell two saves apart.
    pub hash: u64,
    /// The shader's own file.
    pub bytes: Result<Vec<u8>>,
}

impl Sources {
    /// Each file is watched before it is read, so that no edit falls between the two.
    pub fn read(
        path: &Path,
        language: Language,
        include_folders: &[PathBuf],
        folders: &mut Folders,
    ) -> Result<Self> {
        let (hasher, seen, chain, cycle) = Default::default();
        let mut walk = Walk { folders, include_folders, hasher, seen, chain, cycle };
        let mut bytes = walk.read(path)?.map_err(|cause| Error::Read { path: path.into(), cause });
        if let (Language::Glsl { .. }, Ok(text)) = (language, &bytes) {
            walk.follow(path, text, false)?;
        }
        if let Some(file) = walk.cycle {
            // glslang would go round until memory ran out.
            let message = format!("{} includes itself, with no #ifndef to end it", file.display());
            bytes = Err(Error::Invalid { path: path.into(), message });
        }
        Ok(Self { hash: walk.hasher.finish(), bytes })
    }
}

struct Walk<'a> {
    folders: &'a mut Folders,
    include_folders: &'a [PathBuf],
    hasher: DefaultHasher,
    seen: HashSet<PathBuf>,
    /// The files that are being included, from the outermost.
    chain: Vec<Link>,
    cycle: Option<PathBuf>,
}

struct Link {
    path: PathBuf,
    /// One spelling for each file.
    canonical: PathBuf,
    /// Whether it is included under an `#if`.
    is_conditional: bool,
}

impl Walk<'_> {
    fn read(&mut self, path: &Path) -> Result<io::Result<Vec<u8>>> {
        self.folders.watch(path)?;
        let bytes = read_file(path);
        bytes.as_ref().map_err(io::Error::kind).hash(&mut self.hasher);
        Ok(bytes)
    }

    fn follow(&mut self, path: &Path, text: &[u8], is_conditional: bool) -> Result<()> {
        let canonical = fs::canonicalize(path).unwrap_or_else(|_| path.to_owned());
        if let Some(start) = self.chain.iter().position(|link| link.canonical == canonical) {
            let is_guarded = self.chain[start + 1..].iter().any(|link| link.is_conditional);
            if !is_guarded && !is_conditional {
                self.cycle = Some(path.to_owned());
            }
        }
        if self.chain.len() == DEEPEST || !self.seen.insert(canonical.clone()) {
            return Ok(());
        }
        self.chain.push(Link { path: path.to_owned(), canonical, is_conditional });
        let text = decode(text).unwrap_or_else(|_| String::from_utf8_lossy(text).into_owned());
        for (name, is_under_if) in includes(&text) {
            // In glslang's order. A place that is empty counts too, as a file may appear there.
            let beside = self.chain.iter().rev().filter_map(|link| link.path.parent());
            let places = beside.chain(self.include_folders.iter().map(PathBuf::as_path));
            for place in places.map(|folder| folder.join(&name)).collect::<Vec<_>>() {
                if let Ok(text) = self.read(&place)? {
                    self.follow(&place, &text, is_under_if)?;
                    break;
                }
            }
        }
        self.chain.pop();
        Ok(())
    }
}

fn read_file(path: &Path) -> io::Result<Vec<u8>> {
    // Opening a pipe would wait for ever.
    if !fs::metadata(path)?.is_file() {
        return Err(io::Error::new(io::ErrorKind::InvalidInput, "it is not a file"));
    }
    let mut bytes = Vec::new();
    File::open(path)?.take(MAX_SPIRV_BYTES as u64 + 1).read_to_end(&mut bytes)?;
    if bytes.len() > MAX_SPIRV_BYTES {
        let why = format!("it has more than {MAX_SPIRV_BYTES} bytes");
        return Err(io::Error::new(io::ErrorKind::FileTooLarge, why));
    }
    Ok(bytes)
}

/// The name in each `#include`, and whether that stands under an `#if`.
fn includes(text: &str) -> Vec<(String, bool)> {
    let (mut found, mut depth) = (Vec::new(), 0_usize);
    for line in without_comments(text).split(['\n', '\r']) {
        let Some(directive) = line.trim_start().strip_prefix('#') else { continue };
        match directive.trim_start() {
            own if own.starts_with("if") => depth += 1,
            own if own.starts_with("endif") => depth = depth.saturating_sub(1),
            own if own.starts_with("include") => {
                found.extend(own.split('"').nth(1).map(|name| (name.to_owned(), depth > 0)));
            }
            _ => {}
        }
    }
    found
}

fn without_comments(mut text: &str) -> String {
    let mut code = String::new();
    while let Some(start) = text.find(['/', '"']) {
        code.push_str(&text[..start]);
        text = &text[start..];
        let end = if let Some(comment) = text.strip_prefix("/*") {
            comment.find("*/").map(|end| end + 4)
        } else if text.starts_with("//") {
            text.find(['\n', '\r'])
        } else {
            // A name in quotes may hold two slashes.
            let name = text.strip_prefix('"').and_then(|name| name.find(['"', '\n']));
            let end = name.map_or(1, |end| end + 2);
            code.push_str(&text[..end]);
            Some(end)
        };
        text = &text[end.unwrap_or(text.len())..];
    }
    code + text
}
