// Which lights reach each tile of the screen, and each slice of depth, as rows of one bit a light.
// A point needs those in both of its rows. Needs view.glsl.

// `GridShape` in pass/light_culling.rs is the other half.
struct GridShape {
    // In pixels. It is 0 if lights are not culled.
    uint tile_size;
    uint columns;
    uint tiles;
    uint slices;
};

#ifdef FILLS_GRID
#define GRID_ACCESS writeonly
#else
#define GRID_ACCESS readonly
#endif
layout(set = 0, binding = 7) GRID_ACCESS buffer Grid {
    GridShape shape;
    // The tiles' rows, and then the slices'.
    uint bits[];
} grid;

const float SLICES_AN_OCTAVE = 8.0;

uint row_words() {
    return (view.light_count + 31u) / 32u;
}

// The reversed depth at which a slice starts.
float slice_depth(float slice, uint slices) {
    return view.orthographic ? 1.0 - slice / float(slices) : exp2(-slice / SLICES_AN_OCTAVE);
}

#ifndef FILLS_GRID
// A walk through the lights of one point, in the order of their list.
struct NearLights {
    uvec2 rows;
    uint next_word;
    uint bits;
};

NearLights near_lights(vec3 screen) {
    GridShape shape = grid.shape;
    uvec2 tile = uvec2(screen.xy) / max(shape.tile_size, 1u);
    float slice = view.orthographic
        ? (1.0 - screen.z) * float(shape.slices)
        : -log2(max(screen.z, 1e-30)) * SLICES_AN_OCTAVE;
    uvec2 rows = uvec2(
        tile.y * shape.columns + tile.x,
        shape.tiles + min(uint(max(slice, 0.0)), shape.slices - 1u));
    return NearLights(rows * row_words(), 0u, 0u);
}

bool next_light(inout NearLights near, out uint index) {
    while (near.bits == 0u && near.next_word < row_words()) {
        uint word = near.next_word++;
        near.bits = ~0u >> (32u - min(view.light_count - 32u * word, 32u));
        if (grid.shape.tile_size != 0u) {
            near.bits = grid.bits[near.rows.x + word] & grid.bits[near.rows.y + word];
        }
    }
    bool found = near.bits != 0u;
    index = 32u * (near.next_word - 1u) + uint(findLSB(near.bits));
    near.bits &= found ? near.bits - 1u : 0u;
    return found;
}
#endif
