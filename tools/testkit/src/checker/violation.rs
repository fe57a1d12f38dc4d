//! What the checker reports.

use std::fmt;

use framefuse::Plan;
use framefuse::plan::{PassIndex, ResourceIndex};

/// The kinds of rule that a plan or a stream of calls can break.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum ViolationKind {
    /// Steps, batches or passes are missing, repeated or on the wrong queue.
    Schedule,
    /// A pass with side effects is culled, or can overtake an earlier one.
    SideEffects,
    /// A scope is illegal, or does not fit one of its passes.
    IllegalScope,
    /// Merging has taken a scope over the tile budget.
    TileBudget,
    /// A location or input map is illegal, or leads to the wrong attachment.
    IllegalMap,
    /// An image is seen in a format that it does not allow, or not in the one declared.
    IllegalView,
    /// A barrier is illegal where it stands.
    IllegalBarrier,
    /// The plan needs a feature that the device lacks.
    MissingFeature,
    /// A resource lacks a usage flag.
    MissingUsage,
    /// A resource has no memory, too little, or the wrong kind.
    IllegalMemory,
    /// Two resources are live in the same memory.
    LiveOverlap,
    /// Memory is reused with no order after its last occupant, of this frame or the one before.
    UnorderedReuse,
    /// An image is not in the layout that a command names, or that layout does not suit the use.
    WrongLayout,
    /// An ownership transfer is missing, or its halves do not match.
    Ownership,
    /// A write is not ordered before a read, or not visible to it.
    ReadAfterWrite,
    /// A read is not ordered before a write or a layout transition.
    WriteAfterRead,
    /// Two writes, of which either may be a layout transition, have no memory dependency.
    WriteAfterWrite,
    /// Contents are needed after they were discarded.
    Discarded,
    /// A read sees other writes than it would in declared order.
    WrongContents,
    /// An import does not end in the state asked for, or in the state reported.
    EndState,
    /// The host reads, rewrites or destroys something that submitted work may still be using.
    InFlight,
    /// A command lacks something that must be bound, or names something that is gone.
    Unbound,
}

/// A broken rule, and where it is broken.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Violation {
    /// The kind of rule.
    pub kind: ViolationKind,
    /// The position in [`Plan::steps`]; `None` at the end of a batch, for the whole plan, or in a stream.
    pub step: Option<usize>,
    /// The name of the pass; `None` for a barrier between steps, or a load or store op.
    pub pass: Option<String>,
    /// The name of the image or buffer.
    pub resource: Option<String>,
    /// The particulars.
    pub detail: String,
}

impl fmt::Display for Violation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:?}", self.kind)?;
        self.step.iter().try_for_each(|step| write!(f, " at step {step}"))?;
        self.pass.iter().try_for_each(|pass| write!(f, " in pass {pass:?}"))?;
        self.resource.iter().try_for_each(|resource| write!(f, " on {resource:?}"))?;
        write!(f, ": {}", self.detail)
    }
}

impl std::error::Error for Violation {}

pub(super) type Verdict = Result<(), Violation>;

/// A place in a plan, to blame.
#[derive(Clone, Copy)]
pub(super) struct Site<'p> {
    pub plan: &'p Plan,
    step: Option<usize>,
    pass: Option<PassIndex>,
    resource: Option<ResourceIndex>,
}

impl<'p> Site<'p> {
    pub fn new(plan: &'p Plan) -> Self {
        Self { plan, step: None, pass: None, resource: None }
    }

    pub fn step(self, step: impl Into<Option<usize>>) -> Self {
        Self { step: step.into(), ..self }
    }

    pub fn pass(self, pass: impl Into<Option<PassIndex>>) -> Self {
        Self { pass: pass.into(), ..self }
    }

    pub fn on(self, resource: ResourceIndex) -> Self {
        Self { resource: Some(resource), ..self }
    }

    #[cold]
    pub fn blame(self, kind: ViolationKind, detail: impl fmt::Display) -> Violation {
        let names = &self.plan.declaration;
        Violation {
            kind,
            step: self.step,
            pass: self.pass.map(|pass| names.pass_name(pass).to_owned()),
            resource: self.resource.map(|resource| names.resource_name(resource).to_owned()),
            detail: detail.to_string(),
        }
    }

    pub fn require(self, holds: bool, kind: ViolationKind, rule: impl fmt::Display) -> Verdict {
        if holds { Ok(()) } else { Err(self.blame(kind, rule)) }
    }
}

impl ViolationKind {
    /// A violation that has no place in a plan.
    #[cold]
    pub(super) fn of(self, resource: Option<&str>, detail: impl fmt::Display) -> Violation {
        let (resource, detail) = (resource.map(str::to_owned), detail.to_string());
        Violation { kind: self, step: None, pass: None, resource, detail }
    }
}
