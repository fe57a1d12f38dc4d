//! The `read-backs` workloads: a frame of nothing else, whose cost must grow with their number alone.

use anyhow::{Result, ensure};
use framefuse::{Device, Frame, Readback, Renderer, StaticBuffer};

use super::Workload;

const WORD: u32 = 0x5eed;

pub(super) struct Readbacks {
    count: usize,
    word: StaticBuffer,
    last: Vec<Readback>,
}

impl Readbacks {
    pub fn new(device: &Device, count: usize) -> Result<Self> {
        Ok(Self { count, word: device.create_static_buffer("word", &[WORD])?, last: Vec::new() })
    }
}

impl Workload for Readbacks {
    fn declare<'a>(&'a mut self, frame: &mut Frame<'a>) -> Result<()> {
        let word = frame.import_static_buffer("word", &self.word);
        self.last.clear();
        self.last.extend((0..self.count).map(|_| frame.read_buffer(word)));
        Ok(())
    }

    fn check(&self, _: &mut Renderer) -> Result<()> {
        self.last.iter().try_for_each(|own| {
            ensure!(own.wait()? == WORD.to_ne_bytes(), "a read-back is wrong");
            Ok(())
        })
    }
}
