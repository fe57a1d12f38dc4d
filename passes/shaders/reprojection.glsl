// From this frame to the last, without jitter. `Reprojection` in pass/taa.rs is the other half.

layout(set = 0, binding = 3) uniform Reprojection {
    mat4 last_clip_from_world;
    mat4 last_clip_from_clip;
    // The most frames that the history counts for.
    float max_frames;
    // This frame's exposure over the last one's.
    float exposure_change;
} reprojection;
