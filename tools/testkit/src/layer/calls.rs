//! Reading the layer's log.

use std::collections::HashMap;
use std::ops::Deref;

use framefuse::vk::{self, AccessFlags2 as Access, PipelineStageFlags2 as Stage};

use super::{Arguments, Call, Pipeline, Submit};

/// Logged calls, in the order in which they returned.
#[derive(Clone, Debug, Default)]
pub struct Calls(pub(super) Vec<Call>);

impl Deref for Calls {
    type Target = [Call];

    fn deref(&self) -> &[Call] {
        &self.0
    }
}

impl FromIterator<Call> for Calls {
    fn from_iter<I: IntoIterator<Item = Call>>(calls: I) -> Self {
        Self(Vec::from_iter(calls))
    }
}

impl Calls {
    /// Leaves out the barriers that the engine records only to appease the validation layer. Users
    /// run without them, so nothing may rely on them.
    #[must_use]
    pub fn without_phantom_barriers(&self) -> Self {
        let stages = [Stage::FRAGMENT_SHADER | Stage::COLOR_ATTACHMENT_OUTPUT; 2];
        let access = [Access::COLOR_ATTACHMENT_WRITE, Access::INPUT_ATTACHMENT_READ];
        let is_phantom = |call: &Call| {
            matches!(&call.arguments, Arguments::Barriers(all)
                if matches!(all[..], [own] if (own.resource, own.stages, own.access) == (0, stages, access)))
        };
        self.iter().filter(|call| !is_phantom(call)).cloned().collect()
    }

    /// The arguments of each call.
    pub fn arguments(&self) -> impl Iterator<Item = &Arguments> {
        self.iter().map(|call| &call.arguments)
    }

    /// The graphics pipelines that were created.
    pub fn pipelines(&self) -> impl Iterator<Item = &Pipeline> {
        self.arguments().flat_map(|arguments| match arguments {
            Arguments::GraphicsPipelines(pipelines) => &pipelines[..],
            _ => &[],
        })
    }

    /// The last name that was given to an object.
    pub fn name_of(&self, object: u64) -> Option<&str> {
        self.iter().rev().find_map(|call| match &call.arguments {
            Arguments::Name { handle, name } if *handle == object => Some(name.as_str()),
            _ => None,
        })
    }

    /// Each submitted batch, with its commands in the order in which they run. Those of each
    /// command buffer go from `vkBeginCommandBuffer` to `vkEndCommandBuffer`, and those of a
    /// secondary follow its `vkCmdExecuteCommands`.
    pub fn submissions(&self) -> Vec<(&Submit, Vec<&Call>)> {
        let mut recorded: HashMap<_, Vec<&Call>> = HashMap::new();
        let mut submissions = Vec::new();
        for call in self.iter() {
            let contents = |buffers: &[_]| -> Vec<&Call> {
                buffers.iter().flat_map(|commands| &recorded[commands]).copied().collect()
            };
            let mut executed = Vec::new();
            match &call.arguments {
                Arguments::Execute(secondaries) => executed = contents(secondaries),
                Arguments::Submit(batches) if call.result == vk::Result::SUCCESS => {
                    submissions.extend(batches.iter().map(|own| (own, contents(&own.commands))));
                }
                _ => {}
            }
            if let Some(commands) = call.commands {
                let stream = recorded.entry(commands).or_default();
                if call.function == "vkBeginCommandBuffer" {
                    stream.clear();
                }
                stream.push(call);
                stream.append(&mut executed);
            }
        }
        submissions
    }
}
