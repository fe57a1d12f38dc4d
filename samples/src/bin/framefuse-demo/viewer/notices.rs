//! Errors, shown over the picture until they are mended or dismissed.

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
    /// Shows an error, and also prints it. A success clears the topic.
    pub fn report(&mut self, topic: Topic, outcome: anyhow::Result<()>) {
        self.0.remove(&topic);
        if let Err(error) = outcome {
            let text = format!("error: {error:#}");
            crate::complain(&text);
            self.0.insert(topic, text);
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
