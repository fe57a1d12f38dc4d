//! The overlay's switches.

use egui::{ComboBox, Slider, Ui};
use framefuse::limits::MAX_THREADS;
use framefuse_passes::{DebugView, Msaa, Settings};

use crate::effects::{EFFECTS, Effects};
use crate::flags::Flags;

#[derive(Clone, PartialEq)]
pub struct Controls {
    merge: bool,
    /// 0 leaves the choice to the engine.
    threads: u32,
    msaa: bool,
    /// In the order of [`EFFECTS`].
    effects: Vec<bool>,
    view: Option<DebugView>,
    pub animate: bool,
}

impl Controls {
    pub fn new(flags: &Flags) -> Self {
        let settings = flags.settings();
        let is_on = |switch_on: fn(&mut Settings)| {
            let mut with = flags.effects.0;
            switch_on(&mut with);
            with == flags.effects.0
        };
        Self {
            merge: !flags.no_merge,
            threads: flags.threads.unwrap_or(0),
            msaa: settings.msaa != Msaa::Off,
            effects: EFFECTS.iter().map(|&(_, switch_on)| is_on(switch_on)).collect(),
            view: settings.debug_view,
            animate: true,
        }
    }

    /// Makes the flags say what the switches do, and gives the settings that follow.
    pub fn apply(&self, flags: &mut Flags) -> Settings {
        flags.effects = Effects(Settings::default());
        let chosen = EFFECTS.iter().zip(&self.effects).filter(|(_, on)| **on);
        chosen.for_each(|((_, switch_on), _)| switch_on(&mut flags.effects.0));
        flags.msaa = if self.msaa { Msaa::X4 } else { Msaa::Off };
        flags.no_merge = !self.merge;
        flags.threads = Some(self.threads).filter(|&threads| threads > 0);
        flags.show = self.view;
        flags.settings()
    }

    pub fn show(&mut self, ui: &mut Ui) {
        ui.horizontal(|ui| {
            ui.checkbox(&mut self.merge, "merge passes");
            ui.checkbox(&mut self.msaa, "4× MSAA");
            ui.checkbox(&mut self.animate, "animate");
        });
        let threads = Slider::new(&mut self.threads, 0..=MAX_THREADS as u32).logarithmic(true);
        let count = |threads, _| if threads == 0.0 { "auto".into() } else { format!("{threads}") };
        ui.add(threads.custom_formatter(count).text("threads"));

        let name = |view: Option<DebugView>| view.map_or("picture", DebugView::name);
        ComboBox::from_label("view").selected_text(name(self.view)).show_ui(ui, |ui| {
            for view in [None].into_iter().chain(DebugView::ALL.iter().copied().map(Some)) {
                ui.selectable_value(&mut self.view, view, name(view));
            }
        });
        ui.horizontal_wrapped(|ui| {
            for ((name, _), on) in EFFECTS.iter().zip(&mut self.effects) {
                ui.checkbox(on, *name);
            }
        });
    }
}

#[cfg(test)]
mod tests {
    use clap::Parser;

    use super::*;

    #[test]
    fn the_switches_start_as_the_flags_say() {
        let lines = [
            "demo --effects all",
            "demo --effects none --show depth --msaa 4 --no-merge --threads 3",
        ];
        let [plain, other] = lines.map(|line| Flags::parse_from(line.split(' ')));
        for (given, mut changed) in [(&plain, other.clone()), (&other, plain.clone())] {
            assert_eq!(Controls::new(given).apply(&mut changed), given.settings());
            assert_eq!(changed.renderer_options(), given.renderer_options());
        }
    }
}
