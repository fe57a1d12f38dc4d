//! `cargo xtask check-report`: the page of the demo's default frame, in a real browser.

use std::ffi::OsString;
use std::fs;
use std::path::Path;

use anyhow::{Result, ensure};
use serde_json::{Value, json};

use crate::browser::Browser;
use crate::demo;
use crate::driver::Driver;
use crate::process::{self, Environment};

/// Functions that the checks share.
const PRELUDE: &str = "
    var every = selector => [...document.querySelectorAll(selector)];
    var isLit = own => own.checkVisibility() && getComputedStyle(own).opacity == 1;
    var lit = selector => every(selector).filter(isLit).map(own => (own.cells?.[0] ?? own).textContent);
    var box = own => own.getBoundingClientRect();
    var meet = (a, b) => Math.min(a.right, b.right) - Math.max(a.left, b.left) > 1
        && Math.min(a.bottom, b.bottom) - Math.max(a.top, b.top) > 1;
    var colliding = list => list.filter(a => list.some(b => a != b && meet(box(a), box(b)))).map(own => own.textContent);
    var clipped = list => list.filter(own => own.scrollWidth > own.clientWidth + 1).map(own => own.textContent);";

/// `page` is one that the demo has written already.
pub fn run(page: Option<&OsString>) -> Result<()> {
    let folder = process::workspace_root().join("target/report");
    fs::create_dir_all(&folder)?;
    let copy = folder.join("frame.html");
    match page {
        Some(page) => fs::write(&copy, fs::read(page)?)?,
        None => write_page(&copy)?,
    }
    let mut browser = Browser::open(&copy, [1280, 2150])?;
    browser.evaluate(PRELUDE)?;
    browser.photograph(&folder.join("page.png"))?;
    check_layout(&mut browser)?;
    check_search(&mut browser, &folder)?;
    check_links(&mut browser)?;
    ensure!(browser.complaints().is_empty(), "the browser complains: {:#?}", browser.complaints());
    println!("The page works. It and its pictures are in {}", folder.display());
    Ok(())
}

fn write_page(page: &Path) -> Result<()> {
    let mut environment = Environment::default();
    Driver::Lavapipe.provide(&mut environment)?;
    let mut demo = environment.command(demo::build()?)?;
    demo.args(["--frames", "2", "--out"]).arg(page.with_extension("png"));
    process::output(demo.arg("--report").arg(page)).map(drop)
}

fn expect(browser: &mut Browser, expression: &str, expected: Value) -> Result<()> {
    let found = browser.evaluate(expression)?;
    ensure!(found == expected, "`{expression}` is {found}, not {expected}");
    Ok(())
}

fn check_layout(browser: &mut Browser) -> Result<()> {
    for none in [
        "colliding(every('.cell .use'))",
        "colliding(every('.block a'))",
        "clipped(every('.name, .block a > *'))",
        "every('.block').filter(own => box(own).height < 20).map(own => own.title)",
        "lit('.name').filter((name, at, all) => all.indexOf(name) != at)",
    ] {
        expect(browser, none, json!([]))?;
    }
    // A step of bloom reads one mip and draws the next, and the light grid is a sliver of its heap.
    expect(browser, "every('.cell').some(own => own.textContent == 'R0A1')", json!(true))?;
    expect(browser, "lit('.block').some(text => text.startsWith('light grid'))", json!(true))?;
    expect(browser, "document.documentElement.scrollWidth", json!(1280))
}

fn check_search(browser: &mut Browser, folder: &Path) -> Result<()> {
    const LIT: &str = "lit('.name, .pass, .cell, .block, tr, details').length";
    let (everything, found) =
        (browser.evaluate(LIT)?, "document.getElementById('found').textContent");

    browser.type_into("search", "SHADOW")?;
    browser.photograph(&folder.join("search.png"))?;
    expect(browser, found, json!("4 passes, 5 resources"))?;
    let cascades = ["shadows 0", "shadows 1", "shadows 2", "shadows 3"];
    expect(browser, "lit('#passes tr[id]')", json!(cascades))?;
    expect(
        browser,
        "lit('#resources tr[id]').filter(name => !name.includes('matrix'))",
        json!(["shadow maps"]),
    )?;
    expect(browser, "lit('.pass.hit')", json!(cascades))?;
    // Lighting samples the maps.
    expect(
        browser,
        "['lighting', 'taa'].map(name => lit('.pass').includes(name))",
        json!([true, false]),
    )?;
    expect(browser, "lit('.block').length", json!(1))?;
    expect(browser, "lit('details').length", json!(5))?;

    browser.type_into("search", "2 shadows")?;
    expect(browser, "lit('#passes tr[id]')", json!(["shadows 2"]))?;
    browser.type_into("search", "<img src=x onerror=alert(1)> (.*")?;
    expect(browser, found, json!("0 passes, 0 resources"))?;
    expect(browser, "lit('.name, .pass, .cell, .block, details')", json!([]))?;
    browser.type_into("search", "")?;
    expect(browser, found, json!(""))?;
    expect(browser, LIT, everything)
}

fn check_links(browser: &mut Browser) -> Result<()> {
    const LINK: &str =
        "every('.pass').find(own => own.textContent == 'lighting').getAttribute('href')";
    let plain = browser.evaluate(LINK)?;
    let (file, line) = plain.as_str().and_then(|own| own.split_once("#L")).unwrap_or_default();
    let source = fs::read_to_string(process::workspace_root().join(file))?;
    let declared = source.lines().nth(line.parse::<usize>()? - 1).unwrap_or_default();
    ensure!(declared.contains("\"lighting\""), "{plain} leads to `{declared}`");

    browser.type_into("editor", "vscode://file/game/{file}:{line}")?;
    expect(browser, LINK, json!(format!("vscode://file/game/{}:{line}", &file["./".len()..])))?;
    browser.type_into("editor", "")?;
    expect(browser, LINK, plain)
}
