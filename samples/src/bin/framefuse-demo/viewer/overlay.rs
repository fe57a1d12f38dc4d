//! The panel beside the picture.

use egui::{
    CollapsingHeader, Color32, ComboBox, Key, Label, RichText, ScrollArea, SidePanel, Theme, Ui,
    ViewportId,
};
use framefuse::Device;
use framefuse_egui::{Painter, Result};
use winit::event::WindowEvent;
use winit::raw_window_handle::{HasWindowHandle, RawWindowHandle};
use winit::window::Window;

use super::controls::Controls;
use super::notices::Notices;
use super::readings::Readings;
use super::stage::Stage;

const WIDTH: f32 = 300.0;
const HELP: &str = "Drag to orbit, right-drag to pan, scroll to zoom. R resets the camera, \
    F frames a model, and H hides this.";
const WARNING: Color32 = Color32::from_rgb(255, 200, 60);

pub struct Overlay {
    input: egui_winit::State,
    pub painter: Painter,
    pub controls: Controls,
    pub readings: Readings,
    pub notices: Notices,
    pub is_shown: bool,
    /// winit reports no dropped files on Wayland.
    takes_files: bool,
}

impl Overlay {
    pub fn new(device: &Device, window: &Window, controls: Controls) -> Result<Self> {
        let context = egui::Context::default();
        context.set_theme(Theme::Dark);
        context.style_mut(|style| {
            style.visuals.panel_fill = Color32::from_rgb(14, 15, 18);
            style.visuals.widgets.noninteractive.fg_stroke.color = Color32::from_gray(190);
            style.interaction.selectable_labels = false;
        });
        let scale = Some(window.scale_factor() as f32);
        let handle = window.window_handle().map(|handle| handle.as_raw());
        Ok(Self {
            input: egui_winit::State::new(context, ViewportId::ROOT, window, scale, None, None),
            painter: Painter::new(device)?,
            controls,
            readings: Readings::default(),
            notices: Notices::default(),
            is_shown: true,
            takes_files: !matches!(handle, Ok(RawWindowHandle::Wayland(_))),
        })
    }

    pub fn on_event(&mut self, window: &Window, event: &WindowEvent) {
        _ = self.input.on_window_event(window, event);
    }

    /// Acts on the input since the last frame, and gets the painter ready.
    pub fn update(&mut self, window: &Window, stage: &mut Stage) -> Result<()> {
        puffin::profile_scope!("update overlay");
        let context = self.input.egui_ctx().clone();
        let output = context.run(self.input.take_egui_input(window), |context| {
            self.is_shown ^= context.input(|input| input.key_pressed(Key::H));
            if self.is_shown {
                self.panel(context, stage);
            }
            stage.covered = context.available_rect().left() * context.pixels_per_point();
            self.notices.show(context);
            stage.steer(context);
        });
        self.input.handle_platform_output(window, output.platform_output);
        let primitives = context.tessellate(output.shapes, output.pixels_per_point);
        self.painter.prepare(&output.textures_delta, &primitives, output.pixels_per_point)
    }

    fn panel(&mut self, context: &egui::Context, stage: &mut Stage) {
        SidePanel::left("panel").exact_width(WIDTH).resizable(false).show(context, |ui| {
            ui.add_space(6.0);
            ScrollArea::vertical().auto_shrink(false).show(ui, |ui| {
                self.controls.show(ui);
                let dropping = if self.takes_files { " Drop a glTF file to load it." } else { "" };
                ui.weak(format!("{HELP}{dropping}"));
                ui.separator();
                describe(ui, stage);
                ui.separator();
                self.readings.show(ui);
            });
        });
    }
}

fn choose_clip(ui: &mut Ui, stage: &mut Stage) {
    const NONE: &str = "none";
    let Some(actor) = stage.actor() else { return };
    let (clips, playing) = (actor.clips(), actor.playing());
    if clips.is_empty() {
        return;
    }
    let mut chosen = playing;
    let menu = ComboBox::from_label("Clip (C)").width(0.7 * WIDTH).truncate();
    menu.selected_text(playing.map_or(NONE, |clip| &clips[clip])).show_ui(ui, |ui| {
        for (number, line) in clips.iter().enumerate() {
            ui.selectable_value(&mut chosen, Some(number), line);
        }
        ui.selectable_value(&mut chosen, None, NONE);
    });
    if chosen != playing {
        stage.play(chosen);
    }
}

/// The model's name, its clips, and what its file holds that is not drawn.
fn describe(ui: &mut Ui, stage: &mut Stage) {
    ui.add(Label::new(RichText::new(&stage.name).heading().strong()).truncate());
    choose_clip(ui, stage);
    if let Some(path) = stage.loading() {
        ui.strong(format!("Loading {}…", path.display()));
    }
    let (warnings, yellow) = (stage.warnings(), |text: &str| RichText::new(text).color(WARNING));
    if !warnings.is_empty() {
        let heading = CollapsingHeader::new(yellow(&format!("Warnings: {}", warnings.len())));
        heading.id_salt("warnings").default_open(true).show_unindented(ui, |ui| {
            ScrollArea::vertical().max_height(120.0).show(ui, |ui| {
                warnings.iter().for_each(|warning| _ = ui.label(yellow(warning)));
            });
        });
    }
}
