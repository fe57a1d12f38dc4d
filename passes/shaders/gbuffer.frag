#version 450
#extension GL_GOOGLE_include_directive : require

#include "gbuffer_fragment.glsl"
