// The host's own pipelines for one fullscreen shader: one for each interface that it meets.
#ifndef MATERIAL_H
#define MATERIAL_H

#include "host.h"

#define MAX_VARIANTS 4

typedef struct Variant {
    FfuseKey key;
    VkPipelineLayout layout;
    VkPipeline pipeline;
} Variant;

// One pass of a frame uses it, so its cache needs no lock.
typedef struct Material {
    VkDevice device;
    FfuseShader vertex, fragment;
    FfuseGraphLayout graph_layout;
    float brightness;
    Variant variants[MAX_VARIANTS];
    size_t variant_count;
} Material;

FfuseShader load_shader(const char *path);
VkPipelineShaderStageCreateInfo create_stage(VkDevice device, VkShaderStageFlagBits stage, FfuseShader shader);

Material material_create(const Host *host, FfuseDevice device, const char *fragment, int reads_graph);
void material_destroy(Material *material);
// An FfuseRecordFn, whose user pointer is the material.
int32_t material_draw(void *user, const FfusePassContext *pass);

#endif
