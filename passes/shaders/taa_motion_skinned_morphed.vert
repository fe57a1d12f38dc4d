#version 450
#extension GL_GOOGLE_include_directive : require

#define SKINNED
#define MORPHED
#include "motion_vertex.glsl"
