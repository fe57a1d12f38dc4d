//! The causes of merge breaks and their remedies in words, shared by every report.

use std::cmp::Reverse;
use std::collections::HashMap;

use ash::vk;

use super::words::{Bytes, Reason};
use crate::compile::Adviser;
use crate::plan::{Advice, Break, BreakReason, Cause, OwnPixel, Plan, Remedy, Verdict};
use crate::sort;

/// The verdicts of the breaks that stay, in the order listed.
pub(super) const STAYING: [Verdict; 3] = [Verdict::NoRemedy, Verdict::NoGain, Verdict::Untried];

/// A verdict's name for programs, and its words for people.
pub(super) fn verdict(verdict: Verdict) -> (&'static str, &'static str) {
    match verdict {
        Verdict::Removable => ("removable", "worth removing"),
        Verdict::NoRemedy => ("no-remedy", "no remedy is known"),
        Verdict::NoGain => ("no-gain", "merging would save nothing"),
        Verdict::Untried => ("untried", "no remedy was tried, as the frame is too long"),
    }
}

/// A remedy's name for programs, and its words where no name can be given.
pub(super) fn remedy(remedy: Remedy) -> (&'static str, &'static str) {
    match remedy {
        Remedy::EnableMerge => ("enable-merge", "switch `CompileOptions::merge` on"),
        Remedy::EnableReorder => ("enable-reorder", "switch `CompileOptions::reorder` on"),
        Remedy::EnableMergeSampled => {
            ("enable-merge-sampled", "switch `CompileOptions::merge_sampled` on")
        }
        Remedy::RaiseTileBudget(_) => ("raise-tile-budget", "raise `CompileOptions::tile_budget`"),
        Remedy::ReadAsInput { .. } => {
            ("read-as-input", "read it with `input`, if each pixel needs only itself")
        }
        Remedy::PromiseOwnPixel { .. } => {
            ("promise-own-pixel", "promise it with `own_pixel`, if each pixel needs only itself")
        }
        Remedy::WidenArea { .. } => ("widen-area", "give both one area, and use scissors"),
        Remedy::ReuseDepth { .. } => ("reuse-depth", "use one depth image for both"),
        Remedy::AllowRenderPass(_) => {
            ("allow-render-pass", "give each pass with a callback `allow_render_pass`")
        }
    }
}

/// The breaks that are worth removing, those that save most first.
pub(super) fn removable(advice: &[Advice]) -> Vec<&Advice> {
    let mut found = Vec::from_iter(advice.iter().filter(|own| own.verdict == Verdict::Removable));
    sort::by_key(&mut found, |own| Reverse(own.saved_bytes));
    found
}

/// That for the scope at `step`, from advice in the order of the steps.
pub(super) fn for_step(advice: &[Advice], step: usize) -> Option<&Advice> {
    advice.binary_search_by_key(&step, |own| own.step).ok().map(|position| &advice[position])
}

/// Breaks that stay, with the same causes.
pub(super) struct Alike<'a> {
    pub causes: String,
    pub breaks: Vec<&'a Advice>,
    pub bytes: u64,
}

impl Plan {
    /// Says in words what first causes a merge break. [`Plan::advice`] gives every cause.
    pub fn break_cause(&self, split: &Break) -> String {
        self.cause(Cause { pass: split.pass, reason: split.reason }).text
    }

    /// Says in words what would remove a merge break, or why nothing is offered. It compiles the frame
    /// again, as [`Plan::advice`] does.
    pub fn break_remedy(&self, split: &Break) -> &'static str {
        let Some((step, _)) = self.breaks().find(|(_, own)| own == split) else {
            return verdict(Verdict::NoRemedy).1;
        };
        let advice = Adviser::new(self).advise(step, *split);
        match advice.remedies[..] {
            [] => verdict(advice.verdict).1,
            [first, ..] if advice.remedies.iter().all(|&own| remedy(own) == remedy(first)) => {
                remedy(first).1
            }
            _ => "make all of the changes that `Plan::advice` lists",
        }
    }

    pub(super) fn cause(&self, cause: Cause) -> Reason {
        let mut reason = self.break_reason(cause.reason);
        let doubt =
            self.declaration.uses(cause.pass).iter().find_map(|used| match used.own_pixel {
                OwnPixel::Doubted(doubt) if cause.reason == BreakReason::Sampled(used.resource) => {
                    Some(format!(" ({doubt})"))
                }
                _ => None,
            });
        reason.text.extend(doubt);
        reason
    }

    /// One for each cause, but that images which are sampled for the same reason share one.
    pub(super) fn cause_lines(&self, causes: &[Cause]) -> Vec<String> {
        let mut lines: Vec<(Vec<String>, String)> = Vec::new();
        // Between two sizes, what the shader was found to do makes no difference.
        let is_brief = causes.iter().any(|own| own.reason == BreakReason::Extent);
        for &cause in causes {
            let Reason { text, .. } =
                if is_brief { self.break_reason(cause.reason) } else { self.cause(cause) };
            let BreakReason::Sampled(image) = cause.reason else {
                lines.push((Vec::new(), text));
                continue;
            };
            let name = self.quoted_resource(image);
            let rest = &text[name.len() + " is".len()..];
            match lines.iter_mut().find(|line| line.1 == rest) {
                Some((names, _)) => names.push(name),
                None => lines.push((vec![name], rest.into())),
            }
        }
        let line = |(names, rest): (Vec<String>, String)| match &names[..] {
            [] => rest,
            [one] => format!("{one} is{rest}"),
            [others @ .., last] => format!("{} and {last} are{rest}", others.join(", ")),
        };
        lines.into_iter().map(line).collect()
    }

    pub(super) fn causes_text(&self, causes: &[Cause]) -> String {
        self.cause_lines(causes).join("; ")
    }

    fn break_reason(&self, reason: BreakReason) -> Reason {
        use BreakReason as R;
        let name = |resource| self.quoted_resource(resource);
        let (kind, text) = match reason {
            R::Disabled => ("disabled", "merging is switched off".into()),
            R::Extent => ("extent", "the attachments differ in extent".into()),
            R::Area => ("area", "the render areas differ".into()),
            R::Samples => ("samples", "the sample counts differ".into()),
            R::Views => ("views", "the view masks or layer counts differ".into()),
            R::Sampled(r) => {
                ("sampled", format!("{} is sampled, which can reach other pixels", name(r)))
            }
            R::Storage(r) => ("storage", format!("{} is written or read as storage", name(r))),
            R::Resolve(r) => {
                ("resolve", format!("{} takes part in a resolve, which ends a scope", name(r)))
            }
            R::OverlappingRanges(r) => {
                ("overlapping-ranges", format!("unequal ranges or views of {} overlap", name(r)))
            }
            R::SecondDepthImage(r) => {
                ("second-depth-image", format!("{} would need a second depth attachment", name(r)))
            }
            R::DepthStencilFeedback(r) => (
                "depth-stencil-feedback",
                format!("one aspect of {} is read while the other is written", name(r)),
            ),
            R::ColorAttachments(limit) => (
                "color-attachments",
                format!("it would pass the limit of {limit} colour attachments"),
            ),
            R::Inputs(limit) => {
                ("inputs", format!("it would pass the limit of {limit} attachments and inputs"))
            }
            R::TileBudget { bits, budget } => (
                "tile-budget",
                format!("colour would take {bits} bits a pixel, and the budget is {budget}"),
            ),
            R::NoLocalRead(r) => (
                "no-local-read",
                format!(
                    "without local read, {} can be neither read nor remapped in a scope",
                    name(r)
                ),
            ),
            R::NoDepthLocalRead(r) => (
                "no-depth-local-read",
                format!("the device cannot read the depth or stencil of {} locally", name(r)),
            ),
            R::NoMultisampleLocalRead(r) => (
                "no-multisample-local-read",
                format!("the device cannot read the samples of {} locally", name(r)),
            ),
            R::NotAttachable(r) => (
                "not-attachable",
                format!("the input {} cannot be an attachment of this scope", name(r)),
            ),
            R::CoverageLocation(r) => (
                "coverage-location",
                format!(
                    "the coverage target {} cannot keep an index equal to its location",
                    name(r)
                ),
            ),
            R::Restart(r) => (
                "restart",
                format!("this driver would end its hardware pass to read or remap {}", name(r)),
            ),
            R::Copied(r) => (
                "copied",
                format!(
                    "{} is read while it is drawn, which here takes a copy for each draw",
                    name(r)
                ),
            ),
            R::DualSource(r) => (
                "dual-source",
                format!("{} is blended with a second source, and cannot be attachment 0", name(r)),
            ),
            R::Separated(pass) => {
                ("separated", format!("{} runs between them", self.quoted_pass(pass)))
            }
        };
        Reason { kind, text }
    }

    pub(super) fn remedy_text(&self, change: Remedy) -> String {
        const IF: &str = "if each pixel needs only itself";
        let sampled = |pass, binding| {
            let image = self.declaration.sampled_at(pass, binding);
            let image = image.map(|used| self.part(used.resource, used.range));
            format!("{} in {}", image.unwrap_or_default(), self.quoted_pass(pass))
        };
        match change {
            Remedy::RaiseTileBudget(bits) => {
                format!("{} to {bits}, if the GPU's tiles can hold so many bits", remedy(change).1)
            }
            Remedy::ReadAsInput { pass, binding } => {
                format!("read {} with `input`, {IF}", sampled(pass, binding))
            }
            Remedy::PromiseOwnPixel { pass, binding } => {
                format!("promise `own_pixel({binding})` for {}, {IF}", sampled(pass, binding))
            }
            Remedy::WidenArea { pass, area: vk::Rect2D { offset, extent } } => {
                let (name, area) = (self.quoted_pass(pass), [extent.width, extent.height]);
                let area = format!("`area({:?}, {area:?})`", [offset.x, offset.y]);
                format!(
                    "give {name} {area}, the old one as viewport and scissor, and no `clear` or `overwrite`"
                )
            }
            Remedy::ReuseDepth { dropped, reused } => {
                let [dropped, reused] = [dropped, reused].map(|own| self.quoted_resource(own));
                format!("use {reused} in place of {dropped}")
            }
            Remedy::AllowRenderPass(pass) => {
                format!("give {} `allow_render_pass`", self.quoted_pass(pass))
            }
            _ => remedy(change).1.into(),
        }
    }

    /// All of the remedies, or why there is none.
    pub(super) fn remedies_text(&self, advice: &Advice) -> String {
        let texts = Vec::from_iter(advice.remedies.iter().map(|&own| self.remedy_text(own)));
        if texts.is_empty() { verdict(advice.verdict).1.into() } else { texts.join("; and ") }
    }

    /// What a break costs, and what to do about it.
    pub(super) fn outlook(&self, advice: &Advice) -> String {
        let (cost, remedies) = (Bytes(advice.merge_break.bytes), self.remedies_text(advice));
        match advice.saved_bytes {
            0 => format!("costs {cost}; {remedies}"),
            saved => format!("costs {cost}; to save {}, {remedies}", Bytes(saved)),
        }
    }

    /// The breaks with this verdict, grouped by their causes, the dearest group first.
    pub(super) fn alike<'a>(&self, advice: &'a [Advice], verdict: Verdict) -> Vec<Alike<'a>> {
        let (mut groups, mut positions) = (Vec::new(), HashMap::new());
        for own in advice.iter().filter(|own| own.verdict == verdict) {
            let position =
                *positions.entry(self.causes_text(&own.causes)).or_insert_with_key(|causes| {
                    groups.push(Alike { causes: causes.clone(), breaks: Vec::new(), bytes: 0 });
                    groups.len() - 1
                });
            groups[position].breaks.push(own);
            groups[position].bytes += own.merge_break.bytes;
        }
        sort::by_key(&mut groups, |group| Reverse(group.bytes));
        groups
    }
}
