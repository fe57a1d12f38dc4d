#version 450
#extension GL_GOOGLE_include_directive : require

#define MSAA
#include "ssao_compute.glsl"
