//! Unpacking Debian packages into a cache folder, without root and without installing them.

use std::env;
use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result};

use crate::process;

pub const STABLE: &str = "bookworm";
pub const BACKPORTS: &str = "bookworm-backports";
/// Its packages cannot use Debian 12's libraries, so they come with all of their dependencies.
pub const NEXT_BACKPORTS: &str = "trixie-backports";

/// Packages that are unpacked together, with whichever dependencies the system lacks.
pub struct Bundle {
    /// The name of its folder in the cache.
    pub name: &'static str,
    pub suite: &'static str,
    /// One for another architecture is named as `package:arm64`.
    pub packages: &'static [&'static str],
    /// Adjusts the unpacked files. They move afterwards, so it must write no absolute path.
    pub finish: fn(&Path) -> Result<()>,
}

impl Bundle {
    /// The bundle's folder, unpacked now if this is its first use.
    pub fn folder(&self) -> Result<PathBuf> {
        cached(self.name, |scratch, folder| {
            eprintln!(
                "Setting up {} from Debian's packages (once; nothing is installed)",
                self.name
            );
            self.unpack(scratch, folder)?;
            (self.finish)(folder)
        })
        .with_context(|| format!("cannot set up {}", self.name))
    }

    fn unpack(&self, scratch: &Path, folder: &Path) -> Result<()> {
        let mut apt = PrivateApt::new(scratch, self.suite)?;
        let foreign = self.packages.iter().filter_map(|package| package.split_once(':'));
        apt.settings.extend(foreign.map(|(_, name)| format!("APT::Architectures::={name}")));
        eprintln!("  [1/3] reading the package lists");
        process::run(apt.command().args(["update", "--error-on=any"]))?;

        // Naming the suite overrules what is installed. Debian 13's packages are not, and some of them
        // have no backport.
        let release =
            if self.suite == NEXT_BACKPORTS { String::new() } else { format!("/{}", self.suite) };
        eprintln!("  [2/3] downloading {}", self.packages.join(", "));
        process::run(
            apt.command()
                .args(["install", "--yes", "--download-only", "--reinstall", "--allow-downgrades"])
                .args(["--no-install-recommends", "--target-release", self.suite])
                .args(self.packages.iter().map(|package| format!("{package}{release}"))),
        )?;

        for entry in fs::read_dir(scratch.join("archives"))? {
            let entry = entry?;
            if entry.path().extension().is_some_and(|extension| extension == "deb") {
                eprintln!("  [3/3] unpacking {}", entry.file_name().display());
                process::run(
                    Command::new("dpkg-deb").arg("--extract").arg(entry.path()).arg(folder),
                )?;
            }
        }
        Ok(())
    }
}

pub fn is_debian_12() -> bool {
    fs::read_to_string("/etc/os-release").is_ok_and(|release| {
        release.lines().any(|line| line.strip_prefix("VERSION_CODENAME=") == Some(STABLE))
    })
}

/// Where a package keeps its shared libraries, from the root of its bundle.
pub fn library_folder() -> String {
    format!("usr/lib/{}-linux-gnu", env::consts::ARCH)
}

/// A folder of the cache, which `fill(scratch, folder)` makes on its first use.
pub fn cached(name: &str, fill: impl FnOnce(&Path, &Path) -> Result<()>) -> Result<PathBuf> {
    fill_once(&cache_folder()?, name, fill)
}

fn cache_folder() -> Result<PathBuf> {
    let base =
        env::var_os("XDG_CACHE_HOME").map(PathBuf::from).filter(|folder| folder.is_absolute());
    let base = base.or_else(|| env::home_dir().map(|home| home.join(".cache")));
    Ok(base.context("no cache folder: set XDG_CACHE_HOME or HOME")?.join("framefuse"))
}

/// Returns `cache/name`, first calling `fill(scratch, folder)` if it is missing. The folder appears by one
/// rename, so an interrupted run leaves nothing that looks finished; a lock keeps parallel runs apart.
fn fill_once(
    cache: &Path,
    name: &str,
    fill: impl FnOnce(&Path, &Path) -> Result<()>,
) -> Result<PathBuf> {
    let finished = cache.join(name);
    if finished.is_dir() {
        return Ok(finished);
    }
    fs::create_dir_all(cache).with_context(|| format!("cannot create {}", cache.display()))?;
    let mut lock = fd_lock::RwLock::new(File::create(cache.join("lock"))?);
    let _held = lock.write()?;
    if !finished.is_dir() {
        let scratch = cache.join("scratch");
        if scratch.exists() {
            fs::remove_dir_all(&scratch)?;
        }
        let unfinished = scratch.join("root");
        fs::create_dir_all(&unfinished)?;
        fill(&scratch, &unfinished)?;
        fs::rename(&unfinished, &finished)?;
        fs::remove_dir_all(&scratch)?;
    }
    Ok(finished)
}

/// apt with its sources, lists and downloads in a folder of ours.
struct PrivateApt {
    settings: Vec<String>,
}

impl PrivateApt {
    fn new(folder: &Path, suite: &str) -> Result<Self> {
        let uris = process::output(Command::new("apt-get").args(["update", "--print-uris"]))?;
        let mirror = find_mirror(&uris).context("apt's settings hold no Debian 12 source")?;
        let base = suite.trim_end_matches("-backports");
        let suites = if suite == base { vec![base] } else { vec![base, suite] };
        let source = |suite| {
            format!(
                "deb [signed-by=/usr/share/keyrings/debian-archive-keyring.gpg] {mirror} {suite} main\n"
            )
        };
        fs::write(folder.join("sources.list"), suites.into_iter().map(source).collect::<String>())?;
        fs::create_dir_all(folder.join("lists/partial"))?;
        fs::create_dir_all(folder.join("archives/partial"))?;

        let user = process::output(Command::new("id").arg("-u"))?;
        let folder = folder.display();
        let mut settings = vec![
            format!("Dir::Etc::sourcelist={folder}/sources.list"),
            "Dir::Etc::sourceparts=/dev/null".to_owned(),
            format!("Dir::State::lists={folder}/lists"),
            format!("Dir::Cache={folder}"),
            "Debug::NoLocking=1".to_owned(),
        ];
        if base != STABLE {
            settings.push("Dir::State::status=/dev/null".to_owned());
        }
        if user.trim() == "0" {
            // Under root apt downloads as `_apt`, who cannot reach root's cache folder.
            settings.push("APT::Sandbox::User=root".to_owned());
        }
        Ok(Self { settings })
    }

    fn command(&self) -> Command {
        let mut command = Command::new("apt-get");
        command
            .arg("-qq")
            .args(self.settings.iter().flat_map(|setting| ["-o", setting]))
            .stdout(std::io::stderr());
        command
    }
}

/// The main archive's address in the output of `apt-get update --print-uris`.
fn find_mirror(uris: &str) -> Option<&str> {
    // Third parties have a `bookworm` suite too; only Debian has `bookworm-updates` beside it.
    let serving = |suite: &str| -> Vec<&str> {
        let tail = format!("/dists/{suite}/InRelease'");
        uris.lines()
            .filter_map(|line| Some(line.strip_prefix('\'')?.split_once(&tail)?.0))
            .collect()
    };
    let (stable, updates) = (serving(STABLE), serving("bookworm-updates"));
    stable.iter().find(|mirror| updates.contains(mirror)).or(stable.first()).copied()
}

#[cfg(test)]
mod tests {
    use anyhow::bail;

    use super::*;

    #[test]
    fn the_mirror_is_debians_own_archive() {
        let vendor = "'file:/vendor/dists/bookworm/InRelease' a 0\n";
        let debian = "'file:/debian/dists/bookworm/InRelease' b 0\n'file:/debian/dists/bookworm-updates/InRelease' c 0";
        assert_eq!(find_mirror(&format!("{vendor}{debian}")), Some("file:/debian"));
        assert_eq!(find_mirror(vendor), Some("file:/vendor"));
        assert_eq!(find_mirror("'file:/debian/dists/trixie/InRelease' a 0"), None);
    }

    #[test]
    fn an_interrupted_set_up_starts_again_and_a_finished_one_is_kept() -> Result<()> {
        let cache = tempfile::tempdir()?;
        let interrupted = fill_once(cache.path(), "bundle", |_, folder| {
            fs::write(folder.join("half"), "")?;
            bail!("interrupted")
        });
        assert!(interrupted.is_err());

        let folder = fill_once(cache.path(), "bundle", |_, folder| {
            Ok(fs::write(folder.join("whole"), "")?)
        })?;
        assert!(folder.join("whole").exists() && !folder.join("half").exists());
        assert_eq!(fill_once(cache.path(), "bundle", |_, _| bail!("filled twice"))?, folder);
        Ok(())
    }
}
