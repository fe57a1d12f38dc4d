#version 450
#extension GL_GOOGLE_include_directive : require

#define MORPHED
#include "shadow_vertex.glsl"
