//! The interfaces of the shaders of random passes.

use framefuse::vk::ShaderStageFlags as Shader;

use super::texels::Texels;

/// Invocations of a dispatch. They cover every image and buffer of a frame that runs.
pub(super) const GRID: [u32; 3] = [16, 8, 8];

/// A draw, which may be indexed; a dispatch; and four indices.
pub(super) const ARGUMENTS: [u32; 12] = [4, 1, 0, 0, 0, 1, 1, GRID[2], 0, 1, 2, 3];
pub(super) const DISPATCH_OFFSET: u64 = 20;
pub(super) const INDEX_OFFSET: u64 = 32;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct Program {
    pub stage: Stage,
    /// A slot's position is its binding.
    pub slots: Vec<Slot>,
    /// The bindings whose images are 3D, as bits.
    pub volumes: u32,
    /// By binding. Those that it lacks are plain.
    pub routes: Vec<Route>,
    pub front: Front,
    /// Whether it also traces a ray, through a structure at the binding after its slots.
    pub traces: bool,
}

/// The stages before the fragment shader. Each kind covers the viewport in the same way.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Front {
    Vertex,
    Tessellation,
    Geometry,
    Mesh,
    Task,
}

impl Front {
    pub fn has_meshes(self) -> bool {
        matches!(self, Self::Mesh | Self::Task)
    }

    /// The one that reads each [`Slot::VertexUniform`].
    fn reader(self) -> Shader {
        match self {
            Self::Vertex => Shader::VERTEX,
            Self::Tessellation => Shader::TESSELLATION_EVALUATION,
            Self::Geometry => Shader::GEOMETRY,
            Self::Mesh => Shader::MESH_EXT,
            Self::Task => Shader::TASK_EXT,
        }
    }
}

/// How a shader reaches a slot. It reads and writes the same either way.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Route {
    Plain,
    /// A storage buffer's words, as a `usamplerBuffer`.
    UniformTexels,
    /// The same, as a `uimageBuffer`.
    StorageTexels,
    /// A sampled image, in a bind group at [`GROUP`].
    Group,
    /// The first of an array of two, whose length the shader may leave open.
    Array {
        open: bool,
    },
    /// The second of the array at this binding.
    Element(u32),
    /// A storage buffer, by a pushed address and length.
    Address,
    /// One layer of a sampled image, by a pushed index into the table at [`TABLE`].
    Table,
}

pub(super) const GROUP: u32 = 1;
pub(super) const TABLE: u32 = 2;

/// The most slots of one program that have no binding.
pub(super) const MOST_UNBOUND: usize = 4;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Stage {
    Fragment { samples: u32 },
    Compute,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Slot {
    Input {
        index: u32,
        texels: Texels,
        samples: u32,
    },
    Sampled(Texels),
    Uniform,
    /// A uniform buffer that the vertex shader reads, and if `shared` the fragment shader too.
    VertexUniform {
        shared: bool,
    },
    Storage {
        buffer: bool,
        reads: bool,
        writes: bool,
    },
    /// A storage buffer whose first words become [`ARGUMENTS`], and the rest 0.
    Arguments,
    /// A storage buffer that is only added to, so the order of such passes does not matter.
    Sums,
    Output {
        location: u32,
        texels: Texels,
    },
}

impl Program {
    /// One that reaches each slot by a binding of its own.
    pub fn new(stage: Stage, slots: Vec<Slot>) -> Self {
        Self { stage, slots, volumes: 0, routes: Vec::new(), front: Front::Vertex, traces: false }
    }

    /// The slots whose addresses or indices are pushed, in that order.
    pub fn unbound(&self) -> impl Iterator<Item = u32> {
        (0..self.routes.len() as u32)
            .filter(|&binding| matches!(self.route(binding), Route::Address | Route::Table))
    }

    pub fn is_volume(&self, binding: u32) -> bool {
        self.volumes >> binding & 1 == 1
    }

    pub fn route(&self, binding: u32) -> Route {
        self.routes.get(binding as usize).copied().unwrap_or(Route::Plain)
    }

    /// The stages that use a binding, unless it is an attachment or no binding of the pass.
    pub fn stages_of(&self, binding: u32) -> Option<Shader> {
        Some(match (self.slots[binding as usize], self.stage) {
            _ if matches!(
                self.route(binding),
                Route::Group | Route::Element(_) | Route::Address | Route::Table
            ) =>
            {
                return None;
            }
            (Slot::Input { .. } | Slot::Output { .. }, _) => return None,
            (Slot::VertexUniform { shared: true }, _) => self.front.reader() | Shader::FRAGMENT,
            (Slot::VertexUniform { .. }, _) => self.front.reader(),
            (_, Stage::Fragment { .. }) => Shader::FRAGMENT,
            (_, Stage::Compute) => Shader::COMPUTE,
        })
    }
}
