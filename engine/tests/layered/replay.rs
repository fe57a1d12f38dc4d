//! Following submitted commands as a driver would, to learn the state in which each draw runs.

use framefuse::vk::{ColorComponentFlags as Channels, DynamicState, PipelineBindPoint};
use framefuse_testkit::layer::{Arguments, Call, Calls, Pipeline};

/// The state of one draw.
#[derive(Clone, Debug)]
pub struct Drawn {
    /// Its first instance, by which tests number their draws.
    pub number: u32,
    /// By attachment index.
    pub masks: Vec<Channels>,
    /// By attachment index.
    pub locations: Vec<u32>,
    /// The native coverage target.
    pub coverage: Option<u32>,
}

impl Drawn {
    pub fn mask_at(&self, location: u32) -> Channels {
        self.masks[self.locations.iter().position(|&own| own == location).unwrap()]
    }
}

/// What one command buffer has set. `None` is undefined.
#[derive(Default)]
struct Held<'a> {
    /// `None` with shader objects.
    pipeline: Option<&'a Pipeline>,
    shaders: Option<&'a Arguments>,
    masks: Option<&'a [Channels]>,
    enable: Option<bool>,
    location: Option<u32>,
    locations: Vec<u32>,
}

#[track_caller]
fn set<T: PartialEq + Copy>(held: &mut Option<T>, value: T, call: &Call) {
    assert!(held.replace(value) != Some(value), "this repeats the value already set: {call:?}");
}

impl<'a> Held<'a> {
    fn is_dynamic(&self, state: DynamicState) -> bool {
        self.pipeline.is_none_or(|pipeline| pipeline.dynamic.contains(&state))
    }

    /// A pipeline's static state takes the place of what commands have set.
    fn bind(&mut self, pipeline: &'a Pipeline, call: &Call) {
        set(&mut self.pipeline, pipeline, call);
        self.shaders = None;
        self.masks = self.masks.filter(|_| self.is_dynamic(DynamicState::COLOR_WRITE_MASK_EXT));
        self.enable =
            self.enable.filter(|_| self.is_dynamic(DynamicState::COVERAGE_TO_COLOR_ENABLE_NV));
        self.location =
            self.location.filter(|_| self.is_dynamic(DynamicState::COVERAGE_TO_COLOR_LOCATION_NV));
    }

    fn draw(&self, number: u32) -> Drawn {
        let (mut enable, mut location) =
            self.pipeline.and_then(|own| own.coverage).unwrap_or_default();
        if self.is_dynamic(DynamicState::COVERAGE_TO_COLOR_ENABLE_NV) {
            enable = self.enable.expect("the switch is set before a draw");
        }
        if enable && self.is_dynamic(DynamicState::COVERAGE_TO_COLOR_LOCATION_NV) {
            location = self.location.expect("the location is set before a draw");
        }
        let masks = match self.pipeline {
            Some(own) if !self.is_dynamic(DynamicState::COLOR_WRITE_MASK_EXT) => &own.masks[..],
            _ => self.masks.expect("the masks are set before a draw"),
        };
        let (masks, locations) = (masks.to_vec(), self.locations.clone());
        Drawn { number, masks, locations, coverage: enable.then_some(location) }
    }
}

/// The draws that were submitted, in order, on a device with native coverage. `calls` must reach
/// back to the creation of their pipelines.
///
/// Fails if a pipeline, shader, mask or coverage command repeats the value already set.
pub fn replay(calls: &Calls) -> Vec<Drawn> {
    // A primary, and the secondary that it is executing.
    let (mut open, mut draws) = (Vec::<Held>::new(), Vec::new());
    let mut subpasses = [].iter();
    for call in calls.submissions().into_iter().flat_map(|(_, commands)| commands) {
        if call.function == "vkBeginCommandBuffer" {
            // A secondary inherits the maps, and leaves all else in the primary undefined.
            let locations =
                open.last().map(|primary| primary.locations.clone()).unwrap_or_default();
            let fresh = || Held { locations: locations.clone(), ..Held::default() };
            open.iter_mut().for_each(|primary| *primary = fresh());
            open.push(fresh());
        }
        let held = open.last_mut().unwrap();
        if let Arguments::BeginRenderPass { render_pass, .. } = call.arguments {
            let made = calls.arguments().find_map(|own| match own {
                Arguments::RenderPass(own) if own.handle == render_pass => Some(own),
                _ => None,
            });
            subpasses = made.unwrap().subpasses.iter();
        }
        if ["vkCmdBeginRenderPass", "vkCmdNextSubpass"].contains(&call.function) {
            held.locations = (0..subpasses.next().unwrap().colors.len() as u32).collect();
        }
        match &call.arguments {
            &Arguments::BindPipeline(PipelineBindPoint::GRAPHICS, handle) => {
                held.bind(calls.pipelines().find(|own| own.handle == handle).unwrap(), call);
            }
            shaders @ Arguments::BindShaders(_) => {
                set(&mut held.shaders, shaders, call);
                held.pipeline = None;
            }
            Arguments::WriteMasks { first, masks } => {
                assert_eq!((*first, masks.len()), (0, held.locations.len()), "one whole array");
                set(&mut held.masks, masks, call);
            }
            &Arguments::CoverageEnable(on) => set(&mut held.enable, on, call),
            &Arguments::CoverageLocation(location) => set(&mut held.location, location, call),
            &Arguments::BeginRendering { colors, .. } => held.locations = (0..colors).collect(),
            Arguments::Locations(locations) => held.locations.clone_from(locations),
            &Arguments::Draw { first_instance, .. } => draws.push(held.draw(first_instance)),
            _ if call.function == "vkEndCommandBuffer" => _ = open.pop(),
            _ => {}
        }
    }
    draws
}
