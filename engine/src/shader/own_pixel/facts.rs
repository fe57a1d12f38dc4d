//! What is certain of a value, whichever way the shader runs.

use std::collections::BTreeMap;

use crate::shader::instruction::Id;

/// Forgetting a fact is always sound, and keeps large composites cheap.
const MAX_FACTS: usize = 64;

/// The axis of a pixel's sample, after x and y.
pub(super) const SAMPLE_AXIS: u32 = 2;

/// What is certain of one 32-bit scalar, one pointer or one descriptor.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum Fact {
    /// Its bits.
    Constant(u32),
    /// A float whose whole part is the pixel's coordinate on this axis.
    Position(u32),
    /// That coordinate, if this family of images is as large as the pass.
    Pixel { axis: u32, clamped_to: Option<Id> },
    /// The coordinate that the engine's full-screen triangle gives at location 0.
    Uv(u32),
    /// The extent of a family of images on this axis, less this much.
    Extent { family: Id, axis: u32, less: u32 },
    /// A part of a variable; or, unless it is exact, something within that part.
    Pointer { variable: Id, path: Vec<u32>, is_exact: bool },
    /// The sampler in this variable, or an image that is combined with it.
    Sampler(Id),
}

/// The facts of a value's parts, by the indices that lead to each. The default knows nothing.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(super) struct Value(BTreeMap<Vec<u32>, Fact>);

impl Value {
    pub fn of(fact: Fact) -> Self {
        Self(BTreeMap::from([(Vec::new(), fact)]))
    }

    pub fn composite(parts: impl IntoIterator<Item = Self>) -> Self {
        let mut whole = Self::default();
        (0..).zip(parts).for_each(|(index, part)| whole.add(&[index], part));
        whole
    }

    pub fn is_unknown(&self) -> bool {
        self.0.is_empty()
    }

    pub fn fact(&self, path: &[u32]) -> Option<&Fact> {
        self.0.get(path)
    }

    pub fn part(&self, path: &[u32]) -> Self {
        Self(
            self.0
                .iter()
                .filter_map(|(at, fact)| Some((at.strip_prefix(path)?.to_vec(), fact.clone())))
                .collect(),
        )
    }

    pub fn set(&mut self, path: &[u32], part: Self) {
        self.0.retain(|at, _| !at.starts_with(path) && !path.starts_with(at));
        self.add(path, part);
    }

    fn add(&mut self, path: &[u32], part: Self) {
        let room = MAX_FACTS.saturating_sub(self.0.len());
        self.0.extend(part.0.into_iter().take(room).map(|(at, fact)| ([path, &at].concat(), fact)));
    }

    /// Keeps what holds of `other` too. Returns whether anything was forgotten.
    pub fn meet(&mut self, other: &Self) -> bool {
        let before = self.0.len();
        self.0.retain(|at, fact| other.0.get(at) == Some(fact));
        self.0.len() != before
    }

    /// Applies `rule` to the facts of each component of these scalars or vectors.
    pub fn combine<const N: usize>(
        values: [&Self; N],
        rule: impl Fn([Option<&Fact>; N]) -> Option<Fact>,
    ) -> Self {
        let paths = values.iter().flat_map(|value| value.0.keys());
        Self(
            paths
                .filter_map(|at| Some((at.clone(), rule(values.map(|own| own.0.get(at)))?)))
                .collect(),
        )
    }
}

/// The variables of which anything is known.
#[derive(Clone, Debug, Default)]
pub(super) struct Memory(BTreeMap<Id, Value>);

impl Memory {
    pub fn load(&self, variable: Id, path: &[u32]) -> Value {
        self.0.get(&variable).map(|value| value.part(path)).unwrap_or_default()
    }

    pub fn store(&mut self, variable: Id, path: &[u32], part: Value) {
        let value = self.0.entry(variable).or_default();
        value.set(path, part);
        if value.is_unknown() {
            self.0.remove(&variable);
        }
    }

    /// As [`Value::meet`].
    pub fn meet(&mut self, other: &Self) -> bool {
        let (mut changed, nothing) = (false, Value::default());
        self.0.retain(|id, value| {
            changed |= value.meet(other.0.get(id).unwrap_or(&nothing));
            !value.is_unknown()
        });
        changed
    }

    pub fn variables(&self) -> usize {
        self.0.len()
    }
}
