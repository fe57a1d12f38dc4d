//! The panel over the picture.

use egui::{Color32, Key, ScrollArea, SidePanel, Theme, ViewportId};
use framefuse::Device;
use winit::event::WindowEvent;
use winit::window::Window;

use super::controls::Controls;
use super::notices::Notices;
use super::painter::Painter;
use super::readings::Readings;
use super::stage::Stage;

const WIDTH: f32 = 300.0;
const HELP: &str = "Drag to orbit, right-drag to pan, scroll to zoom. R resets the camera, \
    and H hides this. Drop a glTF file to load it.";

pub struct Overlay {
    input: egui_winit::State,
    pub painter: Painter,
    pub controls: Controls,
    pub readings: Readings,
    pub notices: Notices,
    pub is_shown: bool,
}

impl Overlay {
    pub fn new(device: &Device, window: &Window, controls: Controls) -> framefuse::Result<Self> {
        let context = egui::Context::default();
        context.set_theme(Theme::Dark);
        context.style_mut(|style| {
            style.visuals.panel_fill = Color32::from_rgba_unmultiplied(14, 15, 18, 250);
            style.visuals.widgets.noninteractive.fg_stroke.color = Color32::from_gray(190);
            style.interaction.selectable_labels = false;
        });
        let scale = Some(window.scale_factor() as f32);
        Ok(Self {
            input: egui_winit::State::new(context, ViewportId::ROOT, window, scale, None, None),
            painter: Painter::new(device)?,
            controls,
            readings: Readings::default(),
            notices: Notices::default(),
            is_shown: true,
        })
    }

    pub fn on_event(&mut self, window: &Window, event: &WindowEvent) {
        _ = self.input.on_window_event(window, event);
    }

    /// Acts on the input since the last frame, and gets the painter ready.
    pub fn update(&mut self, window: &Window, stage: &mut Stage) -> framefuse::Result<()> {
        puffin::profile_scope!("update overlay");
        let context = self.input.egui_ctx().clone();
        let output = context.run(self.input.take_egui_input(window), |context| {
            self.is_shown ^= context.input(|input| input.key_pressed(Key::H));
            if self.is_shown {
                self.panel(context, stage);
            }
            self.notices.show(context);
            stage.steer(context);
        });
        self.input.handle_platform_output(window, output.platform_output);
        let primitives = context.tessellate(output.shapes, output.pixels_per_point);
        self.painter.prepare(output.textures_delta, &primitives, output.pixels_per_point)
    }

    fn panel(&mut self, context: &egui::Context, stage: &Stage) {
        SidePanel::left("panel").exact_width(WIDTH).resizable(false).show(context, |ui| {
            ui.add_space(6.0);
            ScrollArea::vertical().auto_shrink(false).show(ui, |ui| {
                self.controls.show(ui);
                ui.weak(HELP);
                if let Some(path) = stage.loading() {
                    ui.strong(format!("Loading {}…", path.display()));
                }
                ui.separator();
                self.readings.show(ui);
            });
        });
    }
}
