#version 450
#extension GL_GOOGLE_include_directive : require

#define SKINNED
#include "motion_vertex.glsl"
