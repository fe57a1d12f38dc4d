#include "material.h"

#include <stdio.h>
#include <string.h>

FfuseShader load_shader(const char *path) {
    char code[16384];
    FILE *file = fopen(path, "rb");
    CHECK(file == NULL);
    size_t bytes = fread(code, 1, sizeof code, file);
    fclose(file);
    FfuseShader shader;
    CHECK(ffuse_shader_create(code, bytes, NULL, &shader));
    return shader;
}

VkPipelineShaderStageCreateInfo create_stage(VkDevice device, VkShaderStageFlagBits stage, FfuseShader shader) {
    FfuseBytes code;
    CHECK(ffuse_shader_code(shader, &code));
    VkShaderModuleCreateInfo module = {.sType = VK_STRUCTURE_TYPE_SHADER_MODULE_CREATE_INFO,
                                       .codeSize = code.size,
                                       .pCode = code.data};
    VkPipelineShaderStageCreateInfo info = {
        .sType = VK_STRUCTURE_TYPE_PIPELINE_SHADER_STAGE_CREATE_INFO, .stage = stage, .pName = "main"};
    CHECK(vkCreateShaderModule(device, &module, NULL, &info.module));
    return info;
}

Material material_create(const Host *host, FfuseDevice device, const char *fragment, int reads_graph) {
    Material material = {.device = host->device,
                         .vertex = load_shader(SHADERS "cover.vert.spv"),
                         .fragment = load_shader(fragment)};
    if (reads_graph)
        CHECK(ffuse_graph_layout_create(device, &FFUSE(FfuseGraphLayoutInfo, .fragment = material.fragment),
                                        &material.graph_layout));
    return material;
}

void material_destroy(Material *material) {
    for (size_t i = 0; i < material->variant_count; i++) {
        vkDestroyPipeline(material->device, material->variants[i].pipeline, NULL);
        vkDestroyPipelineLayout(material->device, material->variants[i].layout, NULL);
    }
    if (material->graph_layout.id) CHECK(ffuse_graph_layout_destroy(material->graph_layout));
    CHECK(ffuse_shader_destroy(material->vertex));
    CHECK(ffuse_shader_destroy(material->fragment));
}

static VkPipelineLayout create_layout(const Material *material, FfuseInputMode inputs) {
    VkDescriptorSetLayout set = VK_NULL_HANDLE;
    if (material->graph_layout.id) CHECK(ffuse_graph_layout_raw(material->graph_layout, inputs, &set));
    VkPushConstantRange push = {VK_SHADER_STAGE_FRAGMENT_BIT, 0, sizeof(float)};
    VkPipelineLayoutCreateInfo info = {.sType = VK_STRUCTURE_TYPE_PIPELINE_LAYOUT_CREATE_INFO,
                                       .setLayoutCount = set != VK_NULL_HANDLE,
                                       .pSetLayouts = &set,
                                       .pushConstantRangeCount = 1,
                                       .pPushConstantRanges = &push};
    VkPipelineLayout layout;
    CHECK(vkCreatePipelineLayout(material->device, &info, NULL, &layout));
    return layout;
}

static Variant build(const Material *material, FfuseInterface pass) {
    FfuseInterfaceInfo scope = {.struct_size = sizeof scope};
    CHECK(ffuse_interface_describe(pass, &scope));
    Variant variant = {.key = scope.key, .layout = create_layout(material, scope.input_mode)};

    // Where the passes have not merged, the inputs are fetched from memory.
    FfuseShader fetching = {0};
    if (scope.input_mode == FFUSE_INPUTS_FETCHED)
        CHECK(ffuse_shader_fetch_inputs(material->fragment, scope.view_mask != 0, &fetching));
    VkPipelineShaderStageCreateInfo stages[] = {
        create_stage(material->device, VK_SHADER_STAGE_VERTEX_BIT, material->vertex),
        create_stage(material->device, VK_SHADER_STAGE_FRAGMENT_BIT, fetching.id ? fetching : material->fragment),
    };
    if (fetching.id) CHECK(ffuse_shader_destroy(fetching));

    // The host speaks in its own locations, and the interface puts each state in its place.
    VkPipelineColorBlendAttachmentState at_location_0 = {.colorWriteMask = 0xf};
    VkPipelineColorBlendAttachmentState blends[FFUSE_MAX_COLOR_ATTACHMENTS];
    CHECK(ffuse_interface_blend_states(pass, &at_location_0, 1, blends));

    VkDynamicState dynamic[] = {VK_DYNAMIC_STATE_VIEWPORT_WITH_COUNT, VK_DYNAMIC_STATE_SCISSOR_WITH_COUNT};
    VkGraphicsPipelineCreateInfo info = {
        .sType = VK_STRUCTURE_TYPE_GRAPHICS_PIPELINE_CREATE_INFO,
        .pNext = scope.pipeline_chain,
        .stageCount = 2,
        .pStages = stages,
        .pVertexInputState = &(VkPipelineVertexInputStateCreateInfo){
            .sType = VK_STRUCTURE_TYPE_PIPELINE_VERTEX_INPUT_STATE_CREATE_INFO},
        .pInputAssemblyState = &(VkPipelineInputAssemblyStateCreateInfo){
            .sType = VK_STRUCTURE_TYPE_PIPELINE_INPUT_ASSEMBLY_STATE_CREATE_INFO,
            .topology = VK_PRIMITIVE_TOPOLOGY_TRIANGLE_LIST},
        .pViewportState = &(VkPipelineViewportStateCreateInfo){
            .sType = VK_STRUCTURE_TYPE_PIPELINE_VIEWPORT_STATE_CREATE_INFO},
        .pRasterizationState = &(VkPipelineRasterizationStateCreateInfo){
            .sType = VK_STRUCTURE_TYPE_PIPELINE_RASTERIZATION_STATE_CREATE_INFO, .lineWidth = 1.0f},
        .pMultisampleState = &(VkPipelineMultisampleStateCreateInfo){
            .sType = VK_STRUCTURE_TYPE_PIPELINE_MULTISAMPLE_STATE_CREATE_INFO,
            .rasterizationSamples = scope.samples},
        .pDepthStencilState = &(VkPipelineDepthStencilStateCreateInfo){
            .sType = VK_STRUCTURE_TYPE_PIPELINE_DEPTH_STENCIL_STATE_CREATE_INFO,
            .flags = scope.depth_stencil_flags},
        .pColorBlendState = &(VkPipelineColorBlendStateCreateInfo){
            .sType = VK_STRUCTURE_TYPE_PIPELINE_COLOR_BLEND_STATE_CREATE_INFO,
            .flags = scope.color_blend_flags,
            .attachmentCount = scope.color_count,
            .pAttachments = blends},
        .pDynamicState = &(VkPipelineDynamicStateCreateInfo){
            .sType = VK_STRUCTURE_TYPE_PIPELINE_DYNAMIC_STATE_CREATE_INFO,
            .dynamicStateCount = 2,
            .pDynamicStates = dynamic},
        .layout = variant.layout,
    };
    CHECK(vkCreateGraphicsPipelines(material->device, VK_NULL_HANDLE, 1, &info, NULL, &variant.pipeline));
    for (int i = 0; i < 2; i++) vkDestroyShaderModule(material->device, stages[i].module, NULL);
    return variant;
}

static const Variant *variant_for(Material *material, const FfusePassContext *pass) {
    for (size_t i = 0; i < material->variant_count; i++)
        if (memcmp(&material->variants[i].key, &pass->key, sizeof pass->key) == 0) return &material->variants[i];
    CHECK(material->variant_count == MAX_VARIANTS);
    Variant *variant = &material->variants[material->variant_count++];
    FfuseInterface kept;
    CHECK(ffuse_interface_create(pass->commands, &kept));
    *variant = build(material, kept);
    CHECK(ffuse_interface_destroy(kept));
    return variant;
}

int32_t material_draw(void *user, const FfusePassContext *pass) {
    Material *material = user;
    const Variant *variant = variant_for(material, pass);
    VkCommandBuffer commands = pass->command_buffer;
    if (material->graph_layout.id) {
        VkDescriptorSet set;
        FfuseResult result = ffuse_commands_graph_set(pass->commands, material->graph_layout, &set);
        if (result != FFUSE_OK) return result;
        vkCmdBindDescriptorSets(commands, VK_PIPELINE_BIND_POINT_GRAPHICS, variant->layout, 0, 1, &set, 0, NULL);
    }
    VkViewport viewport = {(float)pass->area.offset.x, (float)pass->area.offset.y,
                           (float)pass->area.extent.width, (float)pass->area.extent.height, 0.0f, 1.0f};
    vkCmdBindPipeline(commands, VK_PIPELINE_BIND_POINT_GRAPHICS, variant->pipeline);
    vkCmdPushConstants(commands, variant->layout, VK_SHADER_STAGE_FRAGMENT_BIT, 0, sizeof(float),
                       &material->brightness);
    vkCmdSetViewportWithCount(commands, 1, &viewport);
    vkCmdSetScissorWithCount(commands, 1, &pass->area);
    vkCmdDraw(commands, 3, 1, 0, 0);
    return 0;
}
