#version 450
#extension GL_GOOGLE_include_directive : require

#include "tone_map_fragment.glsl"
