//! Runs one invocation of a simple fragment shader, so that tests can check values with no device.
//!
//! A texel says where it is: `[1000 * y + x, layer, sample, 10 * binding + array element]`.

use std::collections::{BTreeMap, HashMap};

use framefuse::Shader;
use spirv::{BuiltIn, Decoration, Op, StorageClass};

use crate::instructions;

/// The first component of every texel under the fragment, which is at (7, 12).
pub const PIXEL: u32 = 12_007;
/// The fragment's input sample mask, of 32 samples.
pub const COVERED: u32 = 0x8001_808d;

/// Each location that was written, with its components that were.
pub type Outputs = Vec<(u32, Vec<u32>)>;

pub fn run(shader: &Shader, entry_point: &str, view: u32) -> Outputs {
    let mut machine = Machine { code: instructions(shader), view, ..Machine::default() };
    let globals = machine.code.iter().take_while(|(op, _)| *op != Op::Function);
    for (op, operands) in globals.copied().collect::<Vec<_>>() {
        machine.execute(op, operands);
    }
    let name = format!("{entry_point}\0");
    let is_named = |words| bytemuck::cast_slice::<u32, u8>(words).starts_with(name.as_bytes());
    let mut code = machine.code.iter().copied();
    let (_, entry) = code.find(|&(op, o)| op == Op::EntryPoint && is_named(&o[2..])).unwrap();
    machine.call(entry[1], Vec::new());
    machine.outputs(&entry[2 + name.len().div_ceil(4)..])
}

#[derive(Clone, Debug)]
enum Value {
    Undefined,
    Word(u32),
    List(Vec<Value>),
    Pointer { variable: u32, path: Vec<u32> },
}

impl Value {
    fn of(words: &[u32]) -> Value {
        Value::List(words.iter().copied().map(Value::Word).collect())
    }

    fn word(&self) -> u32 {
        let Value::Word(word) = self else { panic!("{self:?} is not a word") };
        *word
    }

    fn parts(&self) -> &[Value] {
        if let Value::List(parts) = self { parts } else { std::slice::from_ref(self) }
    }

    fn at(&mut self, path: &[u32]) -> &mut Value {
        path.iter().fold(self, |value, &index| match value {
            Value::List(parts) => &mut parts[index as usize],
            other => panic!("{other:?} has no parts"),
        })
    }

    fn zip(&self, other: &Value, f: fn(u32, u32) -> u32) -> Value {
        match self {
            Value::List(parts) => {
                Value::List(parts.iter().zip(other.parts()).map(|(a, b)| a.zip(b, f)).collect())
            }
            _ => Value::Word(f(self.word(), other.word())),
        }
    }
}

#[derive(Default)]
struct Machine<'a> {
    code: Vec<(Op, &'a [u32])>,
    view: u32,
    values: HashMap<u32, Value>,
    memory: HashMap<u32, Value>,
}

impl<'a> Machine<'a> {
    fn call(&mut self, function: u32, arguments: Vec<Value>) -> Value {
        let mut next = self.position(|op, o| op == Op::Function && o[1] == function) + 1;
        let mut arguments = arguments.into_iter();
        loop {
            let (op, o) = self.code[next];
            next += 1;
            match op {
                Op::Return => return Value::Undefined,
                Op::ReturnValue => return self.values[&o[0]].clone(),
                Op::FunctionParameter => _ = self.values.insert(o[1], arguments.next().unwrap()),
                Op::Branch | Op::BranchConditional => {
                    let label = match *o {
                        [condition, yes, _] if self.word(condition) != 0 => yes,
                        _ => o[o.len() - 1],
                    };
                    next = self.position(|op, o| op == Op::Label && o[0] == label);
                }
                _ => self.execute(op, o),
            }
        }
    }

    fn execute(&mut self, op: Op, o: &[u32]) {
        let value = |index: usize| self.values[&o[index]].clone();
        let binary = |f| value(2).zip(&value(3), f);
        let result = match op {
            Op::Constant => Value::Word(o[2]),
            Op::ConstantComposite | Op::CompositeConstruct => {
                let parts = (2..o.len()).map(value);
                Value::List(match self.type_declaration(o[0]).0 {
                    Op::TypeVector => parts.flat_map(|part| part.parts().to_vec()).collect(),
                    _ => parts.collect(),
                })
            }
            Op::Variable => {
                let initial = if o.len() > 3 { value(3) } else { self.initial_value(o[0], o[1]) };
                self.memory.insert(o[1], initial);
                Value::Pointer { variable: o[1], path: Vec::new() }
            }
            Op::AccessChain => {
                let Value::Pointer { variable, mut path } = value(2) else { panic!("no pointer") };
                path.extend(o[3..].iter().map(|&index| self.word(index)));
                Value::Pointer { variable, path }
            }
            Op::Load => self.pointee(o[2]).clone(),
            Op::Store => return *self.pointee(o[0]) = value(1),
            Op::FunctionCall => self.call(o[2], (3..o.len()).map(value).collect()),
            Op::CompositeExtract => value(2).at(&o[3..]).clone(),
            Op::VectorShuffle => {
                let parts = [value(2).parts(), value(3).parts()].concat();
                Value::List(o[4..].iter().map(|&index| parts[index as usize].clone()).collect())
            }
            Op::Bitcast | Op::CopyObject => value(2),
            Op::ConvertFToS | Op::ConvertFToU => {
                Value::Word(f32::from_bits(self.word(o[2])) as u32)
            }
            Op::Select => value(if self.word(o[2]) != 0 { 3 } else { 4 }),
            Op::IAdd => binary(u32::wrapping_add),
            Op::IMul => binary(u32::wrapping_mul),
            Op::BitFieldUExtract | Op::BitFieldSExtract => {
                let [base, offset, count] = [2, 3, 4].map(|at| self.word(o[at]));
                let (top, spare) = (base << (32 - offset - count), 32 - count);
                let signed = (top.cast_signed() >> spare).cast_unsigned();
                Value::Word(if op == Op::BitFieldSExtract { signed } else { top >> spare })
            }
            Op::BitwiseAnd => binary(|a, b| a & b),
            Op::FOrdGreaterThan => binary(|a, b| (f32::from_bits(a) > f32::from_bits(b)).into()),
            Op::ImageRead => self.texel(o, PIXEL, self.view),
            Op::ImageFetch => {
                let at: Vec<_> = value(3).parts().iter().map(Value::word).collect();
                self.texel(o, 1000 * at[1] + at[0], at.get(2).copied().unwrap_or(0))
            }
            Op::Capability | Op::Extension | Op::ExtInstImport | Op::MemoryModel => return,
            Op::EntryPoint | Op::ExecutionMode | Op::Label | Op::SelectionMerge => return,
            // The tests use extended instructions for debug information only.
            Op::ExtInst => return,
            _ if op.is_type() || op.is_debug() || op.is_annotation() => return,
            _ => panic!("the interpreter lacks {op:?}"),
        };
        self.values.insert(o[1], result);
    }

    fn texel(&self, o: &[u32], pixel: u32, layer: u32) -> Value {
        const LOD: u32 = 0x2;
        const SAMPLE: u32 = 0x40;
        let has = |bit| o.get(4).is_some_and(|mask| mask & bit != 0);
        assert!(!has(LOD) || self.word(o[5]) == 0, "an attachment has one level");
        let texel = [pixel, layer, if has(SAMPLE) { self.word(o[5]) } else { 0 }, self.word(o[2])];
        match self.type_declaration(o[0]) {
            (Op::TypeVector, &[_, _, count]) => Value::of(&texel[..count as usize]),
            _ => Value::Word(pixel),
        }
    }

    fn initial_value(&self, pointer_type: u32, variable: u32) -> Value {
        let (_, &[_, class, pointee]) = self.type_declaration(pointer_type) else { panic!() };
        let built_in = self.decoration(variable, Decoration::BuiltIn).and_then(BuiltIn::from_u32);
        match built_in.filter(|_| class == StorageClass::Input as u32) {
            // Past the pixel's centre, as under sample shading, where rounding would be wrong.
            Some(BuiltIn::FragCoord) => Value::of(&[7.875, 12.625, 0.5, 1.0].map(f32::to_bits)),
            Some(BuiltIn::ViewIndex) => Value::Word(self.view),
            Some(BuiltIn::SampleMask) => Value::of(&[COVERED]),
            Some(BuiltIn::SampleId) => Value::Word(2),
            _ => {
                let binding = self.decoration(variable, Decoration::Binding).unwrap_or(0);
                self.blank(pointee, 10 * binding)
            }
        }
    }

    /// A value that is undefined apart from its images, which are numbered from `image`.
    fn blank(&self, type_id: u32, image: u32) -> Value {
        let list = |part, count| (0..count).map(|index| self.blank(part, image + index)).collect();
        match self.type_declaration(type_id) {
            (Op::TypeVector, &[_, part, count]) => Value::List(list(part, count)),
            (Op::TypeArray, &[_, part, length]) => Value::List(list(part, self.word(length))),
            (Op::TypeImage, _) => Value::Word(image),
            _ => Value::Undefined,
        }
    }

    fn outputs(&self, interface: &[u32]) -> Outputs {
        let mut outputs = BTreeMap::<u32, BTreeMap<u32, u32>>::new();
        for &id in interface {
            let Some(first) = self.decoration(id, Decoration::Location) else { continue };
            let component = self.decoration(id, Decoration::Component).unwrap_or(0);
            let (_, variable) = self.code[self.position(|op, o| op == Op::Variable && o[1] == id)];
            let value = &self.memory[&id];
            let elements = match self.type_declaration(self.type_declaration(variable[0]).1[2]).0 {
                Op::TypeArray => value.parts(),
                _ => std::slice::from_ref(value),
            };
            for (location, element) in (first..).zip(elements) {
                for (component, part) in (component..).zip(element.parts()) {
                    if let &Value::Word(word) = part {
                        let earlier = outputs.entry(location).or_default().insert(component, word);
                        assert_eq!(earlier, None, "two outputs share location {location}");
                    }
                }
            }
        }
        outputs.into_iter().map(|(at, words)| (at, words.into_values().collect())).collect()
    }

    fn word(&self, id: u32) -> u32 {
        self.values[&id].word()
    }

    fn pointee(&mut self, pointer: u32) -> &mut Value {
        let Value::Pointer { variable, path } = &self.values[&pointer] else { panic!() };
        self.memory.get_mut(variable).unwrap().at(path)
    }

    fn decoration(&self, id: u32, decoration: Decoration) -> Option<u32> {
        let mut decorations = self.code.iter().filter(|(op, _)| *op == Op::Decorate);
        decorations.find(|(_, o)| o.starts_with(&[id, decoration as u32])).map(|(_, o)| o[2])
    }

    fn type_declaration(&self, id: u32) -> (Op, &'a [u32]) {
        self.code[self.position(|op, o| op.is_type() && o[0] == id)]
    }

    fn position(&self, matches: impl Fn(Op, &[u32]) -> bool) -> usize {
        self.code.iter().position(|&(op, operands)| matches(op, operands)).unwrap()
    }
}
