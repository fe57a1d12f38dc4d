//! What the demo prints about a frame.

use std::fmt::{self, Display, Formatter};

use framefuse::Plan;
use framefuse::plan::Traffic;

use crate::offscreen::Drawn;

pub struct Summary<'a>(pub &'a Drawn);

/// A plan's summary, without the traffic that it ends with.
pub fn steps(plan: &Plan) -> String {
    plan.to_string().rsplit_once('\n').map_or("", |(steps, _)| steps).to_owned()
}

impl Display for Summary<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let Drawn { stats, merged, unmerged, .. } = self.0;
        writeln!(f, "{}\n", steps(self.0.plan()))?;

        writeln!(f, "attachment bytes a frame (a model of a tiling GPU, not a measurement)")?;
        let mut row = |name: &str, [merged, unmerged]: [&dyn Display; 2]| {
            writeln!(f, "  {name:<8}{merged:>14}{unmerged:>14}")
        };
        row("", [&"merged", &"unmerged"])?;
        row("scopes", [&merged.scopes().count(), &unmerged.scopes().count()])?;
        let kinds = |t: Traffic| [t.loaded, t.stored, t.sampled, t.total()];
        let bytes = kinds(merged.traffic()).into_iter().zip(kinds(unmerged.traffic()));
        for (name, (merged, unmerged)) in ["loaded", "stored", "sampled", "total"].iter().zip(bytes)
        {
            row(name, [&merged, &unmerged])?;
        }

        let plural = if stats.threads == 1 { "" } else { "s" };
        write!(
            f,
            "\nlast frame: {} draws, recorded on {} thread{plural}",
            stats.draws, stats.threads
        )
    }
}
