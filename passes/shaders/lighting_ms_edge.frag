#version 450
#extension GL_GOOGLE_include_directive : require

#define MSAA
#define PER_SAMPLE
#include "lighting_fragment.glsl"
