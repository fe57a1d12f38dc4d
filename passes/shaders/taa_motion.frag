#version 450

layout(location = 0) in vec4 now;
layout(location = 1) in vec4 before;

// In widths and heights of the picture: where the point was, beyond the camera's own movement.
layout(location = 0) out vec2 out_motion;

void main() {
    const float OFF_SCREEN = 8.0;
    vec2 moved = clamp(0.5 * (before.xy / before.w - now.xy / now.w), -OFF_SCREEN, OFF_SCREEN);
    out_motion = min(now.w, before.w) > 0.0 ? moved : vec2(OFF_SCREEN);
}
