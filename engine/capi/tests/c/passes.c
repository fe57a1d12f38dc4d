// Raster and compute passes, their interfaces, and the shader rewrites.
#include "kit.h"

static void passes_clear_areas_views_and_aspects_and_resolve(void) {
    FfuseFrame frame = begin();
    FfuseResource row = image(frame, DESC(R32_UINT, 3, .height = 1));
    CHECK(ffuse_frame_clear_image(frame, "clear", row, UINT(1)));
    CHECK(ffuse_frame_raster(frame, PASS(.name = "area", USES(USE(COVERAGE, .resource = row, .clear = UINT(2))),
                                         .area = {{1, 0}, {1, 1}})));

    FfuseResource layers = image(frame, DESC(R32_UINT, 1, .height = 1, .layers = 2));
    CHECK(ffuse_frame_raster(frame, PASS(.name = "views", USES(USE(COLOR, .resource = layers, .clear = UINT(3))),
                                         .view_mask = 3)));

    FfuseResource both = image(frame, DESC(D32_SFLOAT_S8_UINT, 4, .height = 1));
    FfuseClear far = {FFUSE_CLEAR_DEPTH_STENCIL, {.depthStencil = {0.5f, 4}}};
    CHECK(ffuse_frame_raster(frame, PASS(.name = "depth", USES(USE(DEPTH, .resource = both, .clear = far)))));

    FfuseResource samples = image(frame, DESC(R8G8B8A8_UNORM, 1, .height = 1, .samples = 4));
    FfuseResource resolved = image(frame, DESC(R8G8B8A8_UNORM, 1, .height = 1));
    FfuseClear white = {FFUSE_CLEAR_FLOAT, {.color.float32 = {1, 1, 1, 1}}};
    CHECK(ffuse_frame_raster(frame, PASS(.name = "resolve", USES(USE(COLOR, .resource = samples, .clear = white,
                                         .resolve = resolved, .resolve_mode = VK_RESOLVE_MODE_AVERAGE_BIT)))));

    FfuseReadback results[] = {
        read_back(frame, row), read_back(frame, layers), read_back(frame, resolved),
        read_back(frame, part(frame, both, (VkImageSubresourceRange){.aspectMask = VK_IMAGE_ASPECT_DEPTH_BIT})),
        read_back(frame, part(frame, both, (VkImageSubresourceRange){.aspectMask = VK_IMAGE_ASPECT_STENCIL_BIT}))};
    CHECK(ffuse_frame_submit(frame, NULL));
    EXPECT_WORDS(results[0], 1, 2, 1);
    EXPECT_WORDS(results[1], 3, 3);
    EXPECT_WORDS(results[2], UINT32_MAX);
    EXPECT(holds(results[3], (float[]){0.5f, 0.5f, 0.5f, 0.5f}, 16));
    EXPECT_WORDS(results[4], 0x04040404);
}

// Reading keeps the pass that wrote a resource, and overwriting culls it.
static void uses_decide_what_is_culled(void) {
    const FfuseUseKind kinds[] = {FFUSE_USE_VERTEX_BUFFER, FFUSE_USE_INDEX_BUFFER, FFUSE_USE_INDIRECT,
                                  FFUSE_USE_UNIFORM, FFUSE_USE_STORAGE_READ, FFUSE_USE_STORAGE_WRITE};
    for (size_t i = 0; i < COUNT(kinds); i++) {
        FfuseFrame frame = begin();
        FfuseResource depth = image(frame, DESC(D32_SFLOAT, 1, .height = 1));
        CHECK(ffuse_frame_clear_image(frame, "clear", depth, (FfuseClear){.kind = FFUSE_CLEAR_ZERO}));
        VkBool32 writes = kinds[i] == FFUSE_USE_STORAGE_WRITE;
        FfuseUse uses[] = {FFUSE(FfuseUse, .kind = kinds[i], .resource = filled(frame, 64, 0), .overwrite = writes),
                           USE(DEPTH_READ_ONLY, .resource = depth), USE(SAMPLER, .slot = 1)};
        CHECK(ffuse_frame_raster(frame, PASS(.name = "use", .uses = uses, .use_count = 3, .flags = FFUSE_PASS_SIDE_EFFECTS)));
        CHECK(ffuse_frame_prepare(frame));
        FfusePlanStats plan = {.struct_size = sizeof plan};
        CHECK(ffuse_renderer_plan_stats(renderer, &plan));
        EXPECT(plan.culled == writes && plan.passes == 3 - writes);
    }
}

typedef struct Sum {
    FfuseGraphLayout graph;
    VkPipelineLayout layout;
    VkPipeline pipeline;
    FfuseResource texels, total, undeclared;
} Sum;

static int32_t dispatch(void *user, const FfusePassContext *pass) {
    Sum *sum = user;
    VkDescriptorBufferInfo buffer;
    VkDescriptorImageInfo view;
    VkImage raw = VK_NULL_HANDLE;
    FfuseInterface none;
    CHECK(ffuse_commands_buffer(pass->commands, sum->total, &buffer));
    CHECK(ffuse_commands_image(pass->commands, sum->texels, &view, &raw));
    EXPECT(buffer.range == 4 && raw && view.imageView && view.imageLayout != VK_IMAGE_LAYOUT_UNDEFINED);
    FAILS(ffuse_commands_buffer(pass->commands, sum->undeclared, &buffer), INVALID, "does not declare");
    FAILS(ffuse_commands_image(pass->commands, sum->total, &view, NULL), HANDLE, "is a buffer");
    FAILS(ffuse_interface_create(pass->commands, &none), HANDLE, "compute pass");

    VkDescriptorSet set;
    FfuseResult result = ffuse_commands_graph_set(pass->commands, sum->graph, &set);
    if (result != FFUSE_OK) return result;
    vkCmdBindPipeline(pass->command_buffer, VK_PIPELINE_BIND_POINT_COMPUTE, sum->pipeline);
    vkCmdBindDescriptorSets(pass->command_buffer, VK_PIPELINE_BIND_POINT_COMPUTE, sum->layout, 0, 1, &set, 0, NULL);
    vkCmdDispatch(pass->command_buffer, 1, 1, 1);
    return 0;
}

static FfuseResult add_up(Sum *sum, uint32_t binding, const FfuseSampler *sampler, FfuseReadback *total) {
    FfuseFrame frame = begin();
    FfuseResource term, texels;
    CHECK(ffuse_frame_upload(frame, "term", (uint32_t[]){20}, 4, &term));
    CHECK(ffuse_frame_upload(frame, "texels", (uint32_t[]){1, 2}, 8, &texels));
    sum->texels = image(frame, DESC(R32_UINT, 2, .height = 1));
    sum->total = filled(frame, 4, 300);
    sum->undeclared = filled(frame, 4, 0);
    CHECK(ffuse_frame_copy(frame, "copy", texels, sum->texels));
    CHECK(ffuse_frame_compute(frame, PASS(.name = "sum", .record = dispatch, .user = sum, .flags = FFUSE_PASS_ASYNCHRONOUS,
        USES(USE(UNIFORM, .slot = 0, .resource = term, .stages = VK_SHADER_STAGE_COMPUTE_BIT),
             USE(SAMPLED, .slot = 1, .resource = sum->texels, .sampler = sampler),
             USE(STORAGE_READ_WRITE, .slot = binding, .resource = sum->total)))));
    *total = read_back(frame, sum->total);
    return ffuse_frame_submit(frame, NULL);
}

static void a_compute_pipeline_gets_the_graphs_set(void) {
    Sum sum;
    FfuseShader shader = load_shader(TEST_SHADERS "sum.comp.spv");
    VkDescriptorSetLayout set;
    CHECK(ffuse_graph_layout_create(device, &FFUSE(FfuseGraphLayoutInfo, .compute = shader), &sum.graph));
    CHECK(ffuse_graph_layout_raw(sum.graph, FFUSE_INPUTS_NONE, &set));
    FAILS(ffuse_graph_layout_raw(sum.graph, 3, &set), ARGUMENT, "`input_mode` has the unknown value 3");
    VkPipelineLayoutCreateInfo layout = {.sType = VK_STRUCTURE_TYPE_PIPELINE_LAYOUT_CREATE_INFO, .setLayoutCount = 1, .pSetLayouts = &set};
    CHECK(vkCreatePipelineLayout(host.device, &layout, NULL, &sum.layout));
    VkComputePipelineCreateInfo info = {.sType = VK_STRUCTURE_TYPE_COMPUTE_PIPELINE_CREATE_INFO,
                                        .stage = create_stage(host.device, VK_SHADER_STAGE_COMPUTE_BIT, shader),
                                        .layout = sum.layout};
    CHECK(vkCreateComputePipelines(host.device, VK_NULL_HANDLE, 1, &info, NULL, &sum.pipeline));

    FfuseReadback total;
    CHECK(add_up(&sum, 2, NULL, &total));
    EXPECT_WORDS(total, 322);
    CHECK(add_up(&sum, 2, &FFUSE(FfuseSampler, .address_modes = {VK_SAMPLER_ADDRESS_MODE_REPEAT}), &total));
    EXPECT_WORDS(total, 321);
    FAILS(add_up(&sum, 3, NULL, &total), CALLBACK, "needs binding 2");
    CHECK(ffuse_readback_destroy(total));

    vkDestroyShaderModule(host.device, info.stage.module, NULL);
    vkDestroyPipeline(host.device, sum.pipeline, NULL);
    vkDestroyPipelineLayout(host.device, sum.layout, NULL);
    CHECK(ffuse_graph_layout_destroy(sum.graph));
    CHECK(ffuse_shader_destroy(shader));
}

static int32_t keep_interface(void *kept, const FfusePassContext *pass) {
    return ffuse_interface_create(pass->commands, kept);
}

static FfuseInterface second_interface(FfuseOptimizations disable, FfusePassFlags flags) {
    CHECK(ffuse_renderer_set_options(renderer, &FFUSE(FfuseRendererOptions, .disable = disable)));
    FfuseFrame frame = begin();
    FfuseInterface kept;
    FfuseResource first = image(frame, DESC(R32_UINT, 2, .height = 2));
    FfuseResource second = image(frame, DESC(R8G8B8A8_UNORM, 2, .height = 2));
    CHECK(ffuse_frame_raster(frame, PASS(.name = "first", USES(USE(COLOR, .resource = first, .clear = UINT(1))))));
    CHECK(ffuse_frame_raster(frame, PASS(.name = "second", .record = keep_interface, .user = &kept, .flags = FFUSE_PASS_SIDE_EFFECTS | flags,
                                         USES(USE(INPUT, .slot = 1, .resource = first), USE(COLOR, .resource = second)))));
    CHECK(ffuse_frame_record(frame));
    CHECK(ffuse_frame_abandon(frame));
    return kept;
}

static void an_interface_outlives_its_frame_and_translates_masks(void) {
    FfuseFeatures features;
    CHECK(ffuse_device_features(device, &features));
    FfuseKey keys[2];
    for (int may_merge = 0; may_merge < 2; may_merge++) {
        uint32_t merged = may_merge && features & FFUSE_FEATURE_LOCAL_READ;
        FfuseInterface kept = second_interface(may_merge ? 0 : FFUSE_OPTIMIZE_ALL, 0);
        FfuseInterfaceInfo info = {.struct_size = sizeof info};
        CHECK(ffuse_interface_describe(kept, &info));
        keys[may_merge] = info.key;
        EXPECT(info.render_pass == VK_NULL_HANDLE);
        EXPECT((memcmp(&keys[0], &info.key, sizeof info.key) != 0) == merged);
        EXPECT(info.color_count == 1 + merged && info.samples == 1 && info.depth_format == VK_FORMAT_UNDEFINED);
        EXPECT(info.input_mode == (merged ? FFUSE_INPUTS_LOCAL : FFUSE_INPUTS_FETCHED));
        EXPECT(info.index_of_location[0] == merged && info.index_of_location[1] == VK_ATTACHMENT_UNUSED);
        EXPECT(info.color_formats[merged] == VK_FORMAT_R8G8B8A8_UNORM && info.locations[merged] == 0);
        const VkPipelineRenderingCreateInfo *rendering = info.pipeline_chain;
        EXPECT(rendering->pColorAttachmentFormats[merged] == VK_FORMAT_R8G8B8A8_UNORM);
        EXPECT(rendering->pNext == info.location_info && (info.location_info != NULL) == merged);
        if (merged) {
            const VkBaseInStructure *locations = info.location_info;
            EXPECT(info.input_indices[0] == 1 && info.input_index_info && locations->pNext == info.input_index_info);
        }

        VkColorComponentFlags masks[] = {5, 9, 77};
        CHECK(ffuse_interface_write_masks(kept, masks, 2, masks));
        EXPECT(masks[merged] == 5 && masks[!merged] == (merged ? 0 : 9) && masks[2] == 77);
        FAILS(ffuse_interface_blend_states(kept, NULL, 9, NULL), ARGUMENT, "`count`");
        CHECK(ffuse_interface_destroy(kept));
    }
}

static void a_pass_that_allows_it_is_a_subpass_without_local_read(void) {
    FfuseFeatures features;
    CHECK(ffuse_device_features(device, &features));
    uint32_t is_subpass = !(features & FFUSE_FEATURE_LOCAL_READ) && features & FFUSE_FEATURE_SUBPASSES;
    FfuseInterface kept = second_interface(0, FFUSE_PASS_ALLOW_RENDER_PASS);
    FfuseInterfaceInfo info = {.struct_size = sizeof info};
    CHECK(ffuse_interface_describe(kept, &info));
    EXPECT((info.render_pass != VK_NULL_HANDLE) == is_subpass && info.subpass == is_subpass);
    if (is_subpass) {
        EXPECT(info.input_mode == FFUSE_INPUTS_LOCAL && info.color_count == 1 && info.index_of_location[0] == 0);
        // The layer knows whether the handle is live.
        vkGetRenderAreaGranularity(host.device, info.render_pass, &(VkExtent2D){0, 0});
    }
    CHECK(ffuse_interface_destroy(kept));
}

static void a_sampled_image_is_proven_and_becomes_an_input(void) {
    FfuseShader sampled = load_shader(TEST_SHADERS "sampled.frag.spv"), made;
    FfusePixelRead read = {.struct_size = sizeof read};
    for (uint32_t binding = 0; binding < 3; binding++) {
        CHECK(ffuse_shader_pixel_read(sampled, 0, binding, &read));
        EXPECT(read.proven == (binding != 1) && read.rewritable && !read.is_linked && !read.needs_whole_quads);
        EXPECT(read.needs_nearest_sampler == (binding == 2) && read.sampler_binding == (binding & 2));
    }
    CHECK(ffuse_shader_make_inputs(sampled, 0, &(FfuseNewInput){.binding = 0, .index = 0}, 1, 3, &made));
    vkDestroyShaderModule(host.device, create_stage(host.device, VK_SHADER_STAGE_FRAGMENT_BIT, made).module, NULL);
    FAILS(ffuse_shader_pixel_read(made, 0, 0, &read), ARGUMENT, "no sampled image");
    CHECK(ffuse_shader_pixel_read(made, 0, 1, &read));
    CHECK(ffuse_shader_destroy(made));
    CHECK(ffuse_shader_destroy(sampled));
}

static void rewrites_make_new_modules(void) {
    FfuseShader light = load_shader(SHADERS "light.frag.spv"), made[3];
    FfuseBytes original, code;
    CHECK(ffuse_shader_code(light, &original));
    CHECK(ffuse_shader_create(original.data, original.size, "main", &made[0]));
    CHECK(ffuse_shader_fetch_inputs(light, VK_TRUE, &made[1]));
    CHECK(ffuse_shader_write_coverage(light, 1, VK_FALSE, FFUSE_COVERAGE_SAMPLE_MASK, &made[2]));
    for (int i = 0; i < 3; i++) {
        CHECK(ffuse_shader_code(made[i], &code));
        EXPECT((code.size > original.size) == (i > 0));
        // The layer validates the module.
        vkDestroyShaderModule(host.device, create_stage(host.device, VK_SHADER_STAGE_FRAGMENT_BIT, made[i]).module, NULL);
        CHECK(ffuse_shader_destroy(made[i]));
    }
    FAILS(ffuse_shader_create(original.data, original.size, "other", made), INVALID, "other");
    EXPECT(ffuse_shader_create("junk", 4, NULL, made) == FFUSE_ERROR_INVALID);
    FAILS(ffuse_shader_write_coverage_for(light, 1, VK_FORMAT_R8_UNORM, FFUSE_COVERAGE_ONE, made), INVALID, "R8_UNORM");
    CHECK(ffuse_shader_write_coverage_for(light, 1, VK_FORMAT_R8_SINT, FFUSE_COVERAGE_SAMPLE_MASK, made));
    CHECK(ffuse_shader_destroy(made[0]));
    FAILS(ffuse_shader_write_coverage(light, 0, VK_FALSE, 99, made), ARGUMENT, "`source`");
    CHECK(ffuse_shader_destroy(light));
}

void test_passes(void) {
    passes_clear_areas_views_and_aspects_and_resolve();
    uses_decide_what_is_culled();
    a_compute_pipeline_gets_the_graphs_set();
    an_interface_outlives_its_frame_and_translates_masks();
    a_pass_that_allows_it_is_a_subpass_without_local_read();
    a_sampled_image_is_proven_and_becomes_an_input();
    rewrites_make_new_modules();
}
