#version 450
#extension GL_GOOGLE_include_directive : require

#define MSAA
#include "tone_map_fragment.glsl"
