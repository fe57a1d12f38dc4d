#version 450
#extension GL_GOOGLE_include_directive : require

// A shader of its own, because a `discard` costs opaque draws their early depth writes.
#define MASKED
#include "gbuffer_fragment.glsl"
