// Views of images and buffers, samplers, and the ways of blending.
#include "kit.h"

static FfuseResource view(FfuseFrame frame, FfuseResource resource, VkFormat format) {
    FfuseResource made;
    CHECK(ffuse_frame_view(frame, resource, format, &made));
    return made;
}

static void passes_draw_to_other_formats_and_to_slices(void) {
    FfuseImage kept;
    FfuseResource imported;
    CHECK(ffuse_image_create(device, "kept", DESC(R8G8B8A8_UNORM, 1, .height = 1, .view_format = VK_FORMAT_R32_UINT), &kept));
    FfuseFrame frame = begin();
    CHECK(ffuse_frame_import_image(frame, "kept", kept, &imported));
    FfuseResource layers = image(frame, DESC(R8G8B8A8_UNORM, 1, .height = 1, .layers = 2));
    FfuseResource layer = part(frame, layers, (VkImageSubresourceRange){.baseArrayLayer = 1, .layerCount = 1});
    FfuseResource volume = image(frame, DESC(R32_UINT, 1, .height = 1, .depth = 3, .kind = FFUSE_IMAGE_VOLUME));
    FfuseResource all = part(frame, volume, (VkImageSubresourceRange){.layerCount = VK_REMAINING_ARRAY_LAYERS});
    CHECK(ffuse_frame_clear_image(frame, "clear", all, UINT(1)));
    FfuseResource targets[] = {
        view(frame, imported, VK_FORMAT_R32_UINT), view(frame, layer, VK_FORMAT_R32_UINT),
        part(frame, volume, (VkImageSubresourceRange){.baseArrayLayer = 2, .layerCount = VK_REMAINING_ARRAY_LAYERS})};
    for (uint32_t i = 0; i < COUNT(targets); i++)
        CHECK(ffuse_frame_raster(frame, PASS(.name = "draw", USES(USE(COLOR, .resource = targets[i], .clear = UINT(1000 + i))))));
    FfuseReadback results[] = {read_back(frame, imported), read_back(frame, layer), read_back(frame, volume)};
    CHECK(ffuse_frame_submit(frame, NULL));
    EXPECT_WORDS(results[0], 1000);
    EXPECT_WORDS(results[1], 1001);
    EXPECT_WORDS(results[2], 1, 1, 1002);
    CHECK(ffuse_image_destroy(kept));
}

typedef struct Lookup {
    FfuseGraphLayout graph;
    VkPipelineLayout layout;
    VkPipeline pipeline;
    FfuseResource unbound;
} Lookup;

static int32_t dispatch(void *user, const FfusePassContext *pass) {
    Lookup *lookup = user;
    VkDescriptorImageInfo unbound;
    VkDescriptorSet set;
    CHECK(ffuse_commands_image(pass->commands, lookup->unbound, &unbound, NULL));
    EXPECT(unbound.imageView && unbound.imageLayout == VK_IMAGE_LAYOUT_SHADER_READ_ONLY_OPTIMAL);
    FAILS(ffuse_commands_separate_draws(pass->commands), HANDLE, "compute pass");
    CHECK(ffuse_commands_graph_set(pass->commands, lookup->graph, &set));
    vkCmdBindPipeline(pass->command_buffer, VK_PIPELINE_BIND_POINT_COMPUTE, lookup->pipeline);
    vkCmdBindDescriptorSets(pass->command_buffer, VK_PIPELINE_BIND_POINT_COMPUTE, lookup->layout, 0, 1, &set, 0, NULL);
    vkCmdDispatch(pass->command_buffer, 1, 1, 1);
    return 0;
}

// Gives byte 2 of a texel buffer, then level of detail 1 of a line, within it and past its end.
static FfuseReadback look_up(Lookup *lookup, FfuseSampler sampler) {
    FfuseFrame frame = begin();
    FfuseResource bytes = uploaded(frame, (uint8_t[]){5, 6, 7, 8}, 4), found = filled(frame, 12, 0);
    FfuseResource line = image(frame, DESC(R32_UINT, 4, .height = 1, .mips = 3, .kind = FFUSE_IMAGE_LINE));
    CHECK(ffuse_frame_copy(frame, "mips", uploaded(frame, WORDS(10, 10, 10, 10, 11, 11, 12)), line));
    lookup->unbound = image(frame, DESC(R32_UINT, 1, .height = 1));
    CHECK(ffuse_frame_clear_image(frame, "unbound", lookup->unbound, UINT(1)));
    FfuseUse uses[] = {USE(UNIFORM, .slot = 0, .resource = view(frame, bytes, VK_FORMAT_R8_UINT)),
                       USE(SAMPLED, .slot = 1, .resource = line, .sampler = &sampler),
                       USE(STORAGE_WRITE, .slot = 2, .resource = view(frame, found, VK_FORMAT_R32_UINT)),
                       USE(UNBOUND_READ, .resource = lookup->unbound)};
    CHECK(ffuse_frame_compute(frame, PASS(.name = "look up", .record = dispatch, .user = lookup, .uses = uses, .use_count = COUNT(uses))));
    FfuseReadback result = read_back(frame, found);
    CHECK(ffuse_frame_submit(frame, NULL));
    return result;
}

static void shaders_read_texel_buffers_and_lines_through_each_sampler(void) {
    Lookup lookup;
    FfuseShader shader = load_shader(TEST_SHADERS "texels.comp.spv");
    VkDescriptorSetLayout set;
    CHECK(ffuse_graph_layout_create(device, &FFUSE(FfuseGraphLayoutInfo, .compute = shader), &lookup.graph));
    CHECK(ffuse_graph_layout_raw(lookup.graph, FFUSE_INPUTS_NONE, &set));
    VkPipelineLayoutCreateInfo layout = {.sType = VK_STRUCTURE_TYPE_PIPELINE_LAYOUT_CREATE_INFO, .setLayoutCount = 1, .pSetLayouts = &set};
    CHECK(vkCreatePipelineLayout(host.device, &layout, NULL, &lookup.layout));
    VkComputePipelineCreateInfo info = {.sType = VK_STRUCTURE_TYPE_COMPUTE_PIPELINE_CREATE_INFO,
                                        .stage = create_stage(host.device, VK_SHADER_STAGE_COMPUTE_BIT, shader),
                                        .layout = lookup.layout};
    CHECK(vkCreateComputePipelines(host.device, VK_NULL_HANDLE, 1, &info, NULL, &lookup.pipeline));

    EXPECT_WORDS(look_up(&lookup, FFUSE(FfuseSampler, .address_modes = {VK_SAMPLER_ADDRESS_MODE_CLAMP_TO_BORDER},
                                        .border_color = VK_BORDER_COLOR_INT_OPAQUE_WHITE)), 7, 11, 1);
    EXPECT_WORDS(look_up(&lookup, FFUSE(FfuseSampler, .lod_bias = -1)), 7, 10, 10);
    EXPECT_WORDS(look_up(&lookup, FFUSE(FfuseSampler, .min_lod = 2)), 7, 12, 12);
    EXPECT_WORDS(look_up(&lookup, FFUSE(FfuseSampler, .max_lod = 0.25f)), 7, 10, 10);

    vkDestroyShaderModule(host.device, info.stage.module, NULL);
    vkDestroyPipeline(host.device, lookup.pipeline, NULL);
    vkDestroyPipelineLayout(host.device, lookup.layout, NULL);
    CHECK(ffuse_graph_layout_destroy(lookup.graph));
    CHECK(ffuse_shader_destroy(shader));
}

static int32_t draw_three_digits(void *material, const FfusePassContext *pass) {
    FfuseFeatures features;
    FfuseInterface kept;
    FfuseInterfaceInfo info = {.struct_size = sizeof info};
    CHECK(ffuse_device_features(device, &features));
    CHECK(ffuse_interface_create(pass->commands, &kept));
    CHECK(ffuse_interface_describe(kept, &info));
    CHECK(ffuse_interface_destroy(kept));
    int is_ordered = info.input_mode == FFUSE_INPUTS_LOCAL && features & FFUSE_FEATURE_RASTER_ORDER;
    EXPECT(info.color_blend_flags == (is_ordered ? 1u : 0u) && info.depth_stencil_flags == (is_ordered ? 3u : 0u));

    CHECK(material_draw(material, pass));
    for (int i = 0; i < 2; i++) {
        CHECK(ffuse_commands_separate_draws(pass->commands));
        vkCmdDraw(pass->command_buffer, 3, 1, 0, 0);
    }
    return 0;
}

static void each_draw_reads_what_the_last_one_left(void) {
    Material digit = material_create(&host, device, TEST_SHADERS "digit.frag.spv", 1);
    for (int may_merge = 0; may_merge < 2; may_merge++) {
        CHECK(ffuse_renderer_set_options(renderer, &FFUSE(FfuseRendererOptions, .disable = may_merge ? 0 : FFUSE_OPTIMIZE_ALL)));
        FfuseFrame frame = begin();
        FfuseResource number = image(frame, DESC(R32_UINT, 2, .height = 1));
        CHECK(ffuse_frame_clear_image(frame, "clear", number, UINT(7)));
        CHECK(ffuse_frame_raster(frame, PASS(.name = "blend", .record = draw_three_digits, .user = &digit,
                                             USES(USE(INPUT, .resource = number), USE(COLOR, .resource = number)))));
        FfuseReadback result = read_back(frame, number);
        CHECK(ffuse_frame_submit(frame, NULL));
        EXPECT_WORDS(result, 7111, 7111);
    }
    material_destroy(&digit);
}

static int32_t keep_interface(void *kept, const FfusePassContext *pass) {
    return ffuse_interface_create(pass->commands, kept);
}

static void a_dual_source_pass_keeps_location_0_at_index_0(void) {
    FfuseFeatures features;
    CHECK(ffuse_device_features(device, &features));
    for (int is_dual = 0; is_dual < 2; is_dual++) {
        FfuseFrame frame = begin();
        FfuseInterface kept;
        FfuseResource first = image(frame, DESC(R32_UINT, 2, .height = 2));
        FfuseResource second = image(frame, DESC(R8G8B8A8_UNORM, 2, .height = 2));
        CHECK(ffuse_frame_raster(frame, PASS(.name = "first", USES(USE(COLOR, .resource = first, .clear = UINT(1))))));
        CHECK(ffuse_frame_raster(frame, PASS(.name = "second", .record = keep_interface, .user = &kept,
                                             .flags = FFUSE_PASS_SIDE_EFFECTS | (is_dual ? FFUSE_PASS_DUAL_SOURCE : 0),
                                             USES(USE(INPUT, .resource = first), USE(COLOR, .resource = second)))));
        CHECK(ffuse_frame_submit(frame, NULL));
        FfuseInterfaceInfo info = {.struct_size = sizeof info};
        CHECK(ffuse_interface_describe(kept, &info));
        EXPECT(info.index_of_location[0] == (features & FFUSE_FEATURE_LOCAL_READ && !is_dual ? 1u : 0u));
        CHECK(ffuse_interface_destroy(kept));
    }
}

static void bad_views_and_samplers_are_errors(void) {
    FfuseFrame frame = begin();
    FfuseResource none, buffer = filled(frame, 4, 0), texels = view(frame, buffer, VK_FORMAT_R32_UINT);
    FAILS(ffuse_frame_view(frame, buffer, VK_FORMAT_UNDEFINED, &none), ARGUMENT, "`format`");
    FAILS(ffuse_frame_fill_buffer(frame, "fill", texels, 0), HANDLE, "a view of texels");
    const struct { FfuseUse use; const char *words; } cases[] = {
        {USE(UNBOUND_READ, .slot = 1, .resource = buffer), "`slot`"},
        {USE(SAMPLER, .sampler = &FFUSE(FfuseSampler, .border_color = 6)), "`border_color`"},
        {USE(SAMPLER, .sampler = &FFUSE(FfuseSampler, .min_lod = 2, .max_lod = 1)), "`min_lod`"}};
    for (size_t i = 0; i < COUNT(cases); i++)
        FAILS(ffuse_frame_compute(frame, PASS(.name = "bad", .uses = &cases[i].use, .use_count = 1)), ARGUMENT, cases[i].words);
    CHECK(ffuse_frame_abandon(frame));
}

void test_views(void) {
    passes_draw_to_other_formats_and_to_slices();
    shaders_read_texel_buffers_and_lines_through_each_sampler();
    a_dual_source_pass_keeps_location_0_at_index_0();
    each_draw_reads_what_the_last_one_left();
    bad_views_and_samplers_are_errors();
}
