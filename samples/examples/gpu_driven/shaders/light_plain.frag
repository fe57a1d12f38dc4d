#version 460
#extension GL_GOOGLE_include_directive : require
#include "light.glsl"

bool is_shadowed(vec3 point) { return false; }
