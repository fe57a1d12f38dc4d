//! Debian's headless Chromium, driven through its DevTools protocol over pipes.

use std::fs;
use std::io::{BufRead, BufReader, Write};
use std::path::Path;
use std::process::{Child, ChildStdout, Command, Stdio};

use anyhow::{Context, Result, ensure};
use serde_json::{Value, json};
use tempfile::TempDir;

use crate::debian::{self, Bundle, STABLE};
use crate::process::Environment;

const BUNDLE: Bundle = Bundle {
    name: "browser",
    suite: STABLE,
    packages: &["chromium-headless-shell", "chromium-common", "fonts-dejavu-core"],
    finish: |root| Ok(fs::write(root.join("fonts.conf"), FONTS)?),
};

/// Only the bundle's fonts, so that text takes the same room on every machine.
const FONTS: &str = "<fontconfig><dir prefix=\"relative\">usr/share/fonts</dir>\
    <cachedir prefix=\"xdg\">fontconfig</cachedir>\
    <alias><family>monospace</family><prefer><family>DejaVu Sans Mono</family></prefer></alias>\
    <alias><family>sans</family><prefer><family>DejaVu Sans</family></prefer></alias></fontconfig>";

/// The protocol's pipes are descriptors 3 and 4, which only a shell can set up without `unsafe`. A
/// browser that hangs is ended.
const LAUNCH: &str = r#"exec timeout 600 "$@" 3<&0 4>&1 </dev/null >/dev/null"#;

/// A browser with one tab.
pub struct Browser {
    process: Child,
    replies: BufReader<ChildStdout>,
    session: Option<String>,
    last_id: u64,
    events: Vec<Value>,
    profile: TempDir,
}

impl Browser {
    pub fn open(page: &Path, [width, height]: [u32; 2]) -> Result<Self> {
        ensure!(debian::is_debian_12(), "the browser is set up only on Debian 12");
        let (root, profile) = (BUNDLE.folder()?, tempfile::tempdir()?);
        let mut environment = Environment::default();
        let libraries = root.join(debian::library_folder());
        environment.prepend("LD_LIBRARY_PATH", libraries.join("pulseaudio"));
        environment.prepend("LD_LIBRARY_PATH", libraries);
        environment.set("FONTCONFIG_FILE", root.join("fonts.conf"));
        let mut process = (environment.apply(&mut Command::new("sh"))?)
            .args(["-c", LAUNCH, "sh"])
            .arg(root.join("usr/lib/chromium/chromium-headless-shell"))
            // Unpacked, it has no sandbox. It opens only our own page, and looks up no host.
            .args(["--no-sandbox", "--host-resolver-rules=MAP * ~NOTFOUND"])
            .args(["--disable-gpu", "--hide-scrollbars", "--remote-debugging-pipe"])
            .arg(format!("--user-data-dir={}", profile.path().display()))
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(fs::File::create(profile.path().join("log"))?)
            .spawn()?;
        let replies = BufReader::new(process.stdout.take().context("no pipe from the browser")?);
        let mut browser =
            Self { process, replies, session: None, last_id: 0, events: Vec::new(), profile };

        let tab = browser.call("Target.createTarget", json!({ "url": "about:blank" }))?;
        let tab = json!({ "targetId": tab["targetId"], "flatten": true });
        browser.session =
            browser.call("Target.attachToTarget", tab)?["sessionId"].as_str().map(Into::into);
        for domain in ["Page", "Runtime", "Log"] {
            browser.call(&format!("{domain}.enable"), json!({}))?;
        }
        let size =
            json!({ "width": width, "height": height, "deviceScaleFactor": 1, "mobile": false });
        browser.call("Emulation.setDeviceMetricsOverride", size)?;
        browser.events.clear();
        browser.call("Page.navigate", json!({ "url": format!("file://{}", page.display()) }))?;
        while !browser.events.iter().any(|event| event["method"] == "Page.loadEventFired") {
            let event = browser.receive()?;
            browser.events.push(event);
        }
        Ok(browser)
    }

    /// The value of a JavaScript expression in the page.
    pub fn evaluate(&mut self, expression: &str) -> Result<Value> {
        let request = json!({ "expression": expression, "returnByValue": true });
        let mut reply = self.call("Runtime.evaluate", request)?;
        ensure!(reply["exceptionDetails"].is_null(), "`{expression}`: {}", reply["result"]);
        Ok(reply["result"]["value"].take())
    }

    /// Types over what the field with this id holds.
    pub fn type_into(&mut self, id: &str, text: &str) -> Result<()> {
        self.evaluate(&format!(
            "for (const act of ['focus', 'select']) document.getElementById('{id}')[act]()"
        ))?;
        let backspace = json!({ "type": "keyDown", "windowsVirtualKeyCode": 8 });
        let keys = text.chars().map(|key| json!({ "type": "keyDown", "text": key }));
        for press in [backspace].into_iter().chain(keys) {
            self.call("Input.dispatchKeyEvent", press)?;
            self.call("Input.dispatchKeyEvent", json!({ "type": "keyUp" }))?;
        }
        let typed = self.evaluate("document.activeElement.value")?;
        ensure!(typed == text, "the field holds {typed} after typing {text:?}");
        Ok(())
    }

    /// The exceptions that the page has thrown, and what the browser has refused it.
    pub fn complaints(&self) -> Vec<&Value> {
        let kinds = ["Runtime.exceptionThrown", "Log.entryAdded"];
        self.events
            .iter()
            .filter(|event| kinds.iter().any(|kind| event["method"] == *kind))
            .collect()
    }

    /// Saves what the window shows, as a PNG.
    pub fn photograph(&mut self, path: &Path) -> Result<()> {
        let picture = self.call("Page.captureScreenshot", json!({}))?;
        let base64 = self.profile.path().join("picture");
        fs::write(&base64, picture["data"].as_str().context("the browser sent no picture")?)?;
        crate::process::run(
            Command::new("base64").arg("-d").arg(base64).stdout(fs::File::create(path)?),
        )
    }

    fn call(&mut self, method: &str, params: Value) -> Result<Value> {
        self.last_id += 1;
        let mut request = json!({ "id": self.last_id, "method": method, "params": params });
        if let Some(session) = &self.session {
            request["sessionId"] = session.as_str().into();
        }
        let requests = self.process.stdin.as_mut().context("no pipe to the browser")?;
        requests.write_all(format!("{request}\0").as_bytes())?;
        loop {
            let mut message = self.receive()?;
            if message["id"] == self.last_id {
                ensure!(message["error"].is_null(), "{method}: {}", message["error"]);
                return Ok(message["result"].take());
            }
            self.events.push(message);
        }
    }

    fn receive(&mut self) -> Result<Value> {
        let mut message = Vec::new();
        self.replies.read_until(0, &mut message)?;
        let log = || fs::read_to_string(self.profile.path().join("log")).unwrap_or_default();
        ensure!(message.pop() == Some(0), "the browser has ended:\n{}", log());
        Ok(serde_json::from_slice(&message)?)
    }
}

impl Drop for Browser {
    /// Waiting closes its pipe, at which it ends.
    fn drop(&mut self) {
        _ = self.process.wait();
    }
}
