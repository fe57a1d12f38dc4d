// dot.vert and dot.frag, for a clip space whose y points up.

struct Dot {
    column: u32,
    row: u32,
    value: u32,
    depth: f32,
}

struct Colors {
    @location(0) first: u32,
    @location(1) second: u32,
    @location(2) third: u32,
}

var<immediate> drawn: Dot;
override PIPELINE: u32;

@vertex
fn place(@builtin(vertex_index) index: u32) -> @builtin(position) vec4f {
    let corner = vec2f(select(0.0, 1.4, index == 1), select(0.0, 1.4, index == 2));
    let position = (vec2f(vec2u(drawn.column, drawn.row)) + corner) / 8.0 - 1.0;
    return vec4f(position.x, -position.y, drawn.depth, 1.0);
}

@fragment
fn shade() -> Colors {
    return Colors(drawn.value * 8 + PIPELINE, drawn.column, drawn.row);
}
