//! A compute pass whose result comes back to the CPU without stalling the frames after it.

use framefuse::{ComputePipelineDesc, Device, DeviceOptions, Renderer, Shader};

fn main() -> framefuse::Result<()> {
    let device = Device::new(&DeviceOptions::default())?;
    let shader = Shader::from_bytes(include_bytes!("shaders/histogram.comp.spv"))?;
    let histogram =
        device.create_compute_pipeline(ComputePipelineDesc::new("histogram", &shader))?;
    let squares: Vec<u32> = (0..1000).map(|n| n * n).collect();

    let mut renderer = Renderer::new(&device);
    let mut frame = renderer.begin_frame()?;
    let (values, bins) = (frame.upload("values", &squares), frame.buffer("bins", 40));
    frame.transfer("empty the bins").fill_buffer(bins, 0);
    (frame.compute("count last digits").storage_read(0, values).storage_read_write(1, bins))
        .dispatch(&histogram, [1000_u32.div_ceil(64), 1, 1], &());
    let readback = frame.read_buffer(bins);
    frame.submit()?;

    // A game would draw its next frames here. `Readback::wait` blocks instead.
    while readback.poll()?.is_none() {
        renderer.begin_frame()?.submit()?;
    }
    let (words, _) = readback.wait()?.as_chunks();
    let counts: Vec<_> = words.iter().copied().map(u32::from_ne_bytes).collect();
    assert_eq!(counts, [100, 200, 0, 0, 200, 100, 200, 0, 0, 200]);
    println!("the last digits of 1,000 squares: {counts:?}");
    Ok(())
}
