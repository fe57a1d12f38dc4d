//! A plan as plain text.

use std::fmt::{self, Display, Formatter};

use ash::vk;

use super::advice;
use super::words::{self, Bytes};
use crate::compile::Adviser;
use crate::plan::{Advice, InputMode, Maps, Plan, Scope, Step, Subpass, Work};

/// One line for each step, with the causes of each merge break.
impl Display for Plan {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let adviser = Adviser::new(self);
        for (index, step) in self.steps.iter().enumerate() {
            writeln!(f, "{}", self.step_title(index))?;
            if let Some(split) = step.scope().and_then(|scope| scope.merge_break) {
                let causes = self.causes_text(&adviser.causes(index, split));
                writeln!(f, "    apart from step {}: {causes}", split.from_step)?;
            }
        }
        write!(f, "attachment traffic (modelled): {}", self.traffic())
    }
}

impl Plan {
    pub(super) fn step_kind(&self, step: &Step) -> &'static str {
        match step.work {
            Work::Scope(_) => "scope",
            Work::Pass(pass) => words::pass_kind(self.declaration[pass].kind),
        }
    }

    pub(super) fn step_title(&self, index: usize) -> String {
        let step = &self.steps[index];
        let passes: Vec<_> = step.passes().map(|pass| self.quoted_pass(pass)).collect();
        let form = match step.scope().filter(|scope| scope.render_pass.is_some()) {
            Some(scope) if scope.subpasses.len() == 1 => " in a render pass object",
            Some(_) => " of subpasses",
            None => "",
        };
        format!("step {index}, {}{form}: {}", self.step_kind(step), passes.join(" + "))
    }
}

/// The maps of a pass, in words.
pub(super) fn maps_text(scope: &Scope, subpass: &Subpass) -> String {
    let (Maps { locations, inputs, depth_input, stencil_input }, count) =
        (subpass.maps, scope.color_count as usize);
    let mut text = format!("locations {:?}", &locations[..count]);
    match subpass.inputs {
        InputMode::None => {}
        InputMode::Fetched => text += ", inputs fetched from memory",
        InputMode::Local => {
            let index = |&input: &u32| {
                if input == vk::ATTACHMENT_UNUSED { "-".into() } else { input.to_string() }
            };
            text += &format!(
                ", inputs [{}]",
                inputs[..count].iter().map(index).collect::<Vec<_>>().join(", ")
            );
            for (aspect, input) in [("depth", depth_input), ("stencil", stencil_input)] {
                text.extend(input.map(|input| format!(", {aspect} input {input}")));
            }
        }
    }
    text.extend(
        subpass
            .feedback
            .map(|how| format!(", reading its own attachment through {}", words::feedback(how))),
    );
    if subpass.unmasked != 0 {
        let indices = Vec::from_iter(subpass.unmasked_indices());
        text += &format!(", {indices:?} unmasked for early depth culling");
    }
    text
}

/// Every decision of a plan.
pub(super) struct Full<'a>(pub &'a Plan, pub &'a [Advice]);

impl Display for Full<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let plan = self.0;
        writeln!(f, "attachment traffic (modelled): {}", plan.traffic())?;
        writeln!(f, "transient memory: {}", Bytes(plan.transient_bytes()))?;
        plan.culled
            .iter()
            .try_for_each(|&pass| writeln!(f, "culled: {}", plan.quoted_pass(pass)))?;
        self.breaks(f)?;
        for (index, batch) in plan.batches.iter().enumerate() {
            writeln!(f, "\n{}", words::batch_title(index, batch))?;
            batch.steps.iter().try_for_each(|&step| self.step(f, step))?;
            batch.closing.iter().try_for_each(|barrier| {
                writeln!(f, "  last, barrier {}", plan.barrier_text(barrier))
            })?;
        }
        writeln!(f, "\nresources")?;
        for (resource, decided) in plan.declaration.resources().zip(&plan.resources) {
            write!(f, "  {} ({}): ", plan.quoted_resource(resource), plan.shape_text(resource))?;
            f.write_str(&words::memory_text(decided.memory))?;
            decided.steps.map_or(Ok(()), |(first, last)| write!(f, ", steps {first} to {last}"))?;
            writeln!(f, "{}", if decided.shared { ", read by both queues at once" } else { "" })?;
        }
        Ok(())
    }
}

impl Full<'_> {
    fn breaks(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let Self(plan, all) = *self;
        for (position, own) in advice::removable(all).into_iter().enumerate() {
            f.write_str(if position == 0 { "\nbreaks worth removing\n" } else { "" })?;
            let (from_step, saved) = (own.merge_break.from_step, Bytes(own.saved_bytes));
            writeln!(f, "  steps {from_step} and {}, to save {saved}:", own.step)?;
            own.remedies
                .iter()
                .try_for_each(|&change| writeln!(f, "    {}", plan.remedy_text(change)))?;
        }
        for verdict in advice::STAYING {
            for (position, group) in plan.alike(all, verdict).iter().enumerate() {
                if position == 0 {
                    writeln!(f, "\nbreaks that stay: {}", advice::verdict(verdict).1)?;
                }
                let steps = Vec::from_iter(group.breaks.iter().map(|own| own.step.to_string()));
                let word = if steps.len() == 1 { "step" } else { "steps" };
                writeln!(
                    f,
                    "  before {word} {} ({}): {}",
                    steps.join(", "),
                    Bytes(group.bytes),
                    group.causes
                )?;
            }
        }
        Ok(())
    }

    fn step(&self, f: &mut Formatter<'_>, index: usize) -> fmt::Result {
        let (plan, step) = (self.0, &self.0.steps[index]);
        writeln!(f, "  {}", plan.step_title(index))?;
        for pass in step.passes() {
            if let Some((file, line)) = plan.declaration.pass_source(pass) {
                writeln!(
                    f,
                    "    {} is declared at {}:{line}",
                    plan.quoted_pass(pass),
                    words::shown(file)
                )?;
            }
        }
        step.aliasing
            .map_or(Ok(()), |global| writeln!(f, "    barrier for aliased memory: {global}"))?;
        step.barriers
            .iter()
            .try_for_each(|barrier| writeln!(f, "    barrier {}", plan.barrier_text(barrier)))?;
        let Some(scope) = step.scope() else { return Ok(()) };
        if let Some(own) = advice::for_step(self.1, index) {
            let (from_step, pass) =
                (own.merge_break.from_step, plan.quoted_pass(own.merge_break.pass));
            writeln!(
                f,
                "    apart from step {from_step}, at {pass}: {}",
                plan.causes_text(&own.causes)
            )?;
            writeln!(f, "      that {}", plan.outlook(own))?;
        }
        for attachment in &scope.attachments {
            let place = attachment
                .index
                .map_or("depth or stencil".into(), |index| format!("colour {index}"));
            writeln!(f, "    {place}: {}", plan.part(attachment.resource, attachment.range))?;
            writeln!(
                f,
                "      load {:?}: {}",
                attachment.load.op(),
                plan.load_reason(attachment.load).text
            )?;
            writeln!(
                f,
                "      store {:?}: {}",
                attachment.store.op(),
                plan.store_reason(attachment.store).text
            )?;
            if let Some(resolve) = attachment.resolve {
                writeln!(
                    f,
                    "      resolve {:?} to {}",
                    resolve.mode,
                    plan.part(resolve.resource, resolve.range)
                )?;
            }
        }
        for subpass in &scope.subpasses {
            writeln!(
                f,
                "    pass {}: {}",
                plan.quoted_pass(subpass.pass),
                maps_text(scope, subpass)
            )?;
            subpass
                .barriers
                .iter()
                .try_for_each(|barrier| writeln!(f, "      first, by region: {barrier}"))?;
            for attachment in subpass.clears.iter().map(|clear| &scope.attachments[clear.0]) {
                writeln!(
                    f,
                    "      first, clear {}",
                    plan.part(attachment.resource, attachment.range)
                )?;
            }
        }
        writeln!(f, "    traffic: {}", scope.traffic)
    }
}
