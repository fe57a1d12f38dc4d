// One decal. `DecalConstants` in pass/decals.rs is the other half.

layout(push_constant) uniform Decal {
    mat3x4 world_from_box;
    mat3x4 box_from_world;
    // Alpha is both the blend factor and the place of metalness, so metal takes a second draw.
    bool adds_metal;
} decal;
