//! Errors and warnings, shown over the picture until they are mended or dismissed.

use std::collections::BTreeMap;

use egui::{Color32, Frame, Label, RichText, ScrollArea, Sense, TopBottomPanel};

/// What a notice is about. A new one replaces the last on its topic.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Topic {
    File,
    Settings,
    #[cfg(feature = "hot-reload")]
    Shader(&'static str),
}

#[derive(Default)]
pub struct Notices(BTreeMap<Topic, String>);

impl Notices {
    /// Shows the error or the warnings, and also prints them. With neither, the topic is cleared.
    pub fn report(&mut self, topic: Topic, outcome: anyhow::Result<Vec<String>>) {
        let lines = match outcome {
            Ok(warnings) => warnings.iter().map(|warning| format!("warning: {warning}")).collect(),
            Err(error) => vec![format!("error: {error:#}")],
        };
        lines.iter().for_each(crate::complain);
        if lines.is_empty() {
            self.0.remove(&topic);
        } else {
            self.0.insert(topic, lines.join("\n"));
        }
    }

    pub fn show(&mut self, context: &egui::Context) {
        if self.0.is_empty() {
            return;
        }
        let frame = Frame::NONE.fill(Color32::from_rgb(72, 16, 16)).inner_margin(6);
        let most = context.content_rect().height() / 3.0;
        TopBottomPanel::bottom("notices").frame(frame).show(context, |ui| {
            ScrollArea::vertical().max_height(most).min_scrolled_height(most).show(ui, |ui| {
                self.0.retain(|_, text| {
                    let text = RichText::new(&*text).monospace().color(Color32::WHITE);
                    let label = ui.add(Label::new(text).sense(Sense::click()));
                    !label.on_hover_text("Click to dismiss").clicked()
                });
            });
        });
    }
}
