// Arrays, addresses and rays, on a device of their own. Where a feature is missing, the error names it.
#include "kit.h"

#define REDUCING(mode) \
    &FFUSE(FfuseSampler, .mag_filter = VK_FILTER_LINEAR, .min_filter = VK_FILTER_LINEAR, .reduction = mode)

static FfuseFeatures features;

typedef struct Kernel {
    FfuseGraphLayout graph;
    VkPipelineLayout layout;
    VkPipeline pipeline;
    // One with no graph layout is pushed the addresses of these.
    FfuseResource buffers[2];
    VkDeviceAddress addresses[2];
} Kernel;

static Kernel kernel_create(const char *path, int has_set) {
    Kernel kernel = {0};
    FfuseShader shader = load_shader(path);
    VkDescriptorSetLayout set = VK_NULL_HANDLE;
    if (has_set) {
        CHECK(ffuse_graph_layout_create(device, &FFUSE(FfuseGraphLayoutInfo, .compute = shader), &kernel.graph));
        CHECK(ffuse_graph_layout_raw(kernel.graph, FFUSE_INPUTS_NONE, &set));
    }
    VkPipelineLayoutCreateInfo layout = {.sType = VK_STRUCTURE_TYPE_PIPELINE_LAYOUT_CREATE_INFO,
                                         .setLayoutCount = has_set, .pSetLayouts = &set, .pushConstantRangeCount = 1,
                                         .pPushConstantRanges = &(VkPushConstantRange){VK_SHADER_STAGE_COMPUTE_BIT, 0, 16}};
    CHECK(vkCreatePipelineLayout(host.device, &layout, NULL, &kernel.layout));
    VkComputePipelineCreateInfo info = {.sType = VK_STRUCTURE_TYPE_COMPUTE_PIPELINE_CREATE_INFO,
                                        .stage = create_stage(host.device, VK_SHADER_STAGE_COMPUTE_BIT, shader),
                                        .layout = kernel.layout};
    CHECK(vkCreateComputePipelines(host.device, VK_NULL_HANDLE, 1, &info, NULL, &kernel.pipeline));
    vkDestroyShaderModule(host.device, info.stage.module, NULL);
    CHECK(ffuse_shader_destroy(shader));
    return kernel;
}

static void kernel_destroy(Kernel kernel) {
    CHECK(ffuse_device_wait(device));
    vkDestroyPipeline(host.device, kernel.pipeline, NULL);
    vkDestroyPipelineLayout(host.device, kernel.layout, NULL);
    if (kernel.graph.id) CHECK(ffuse_graph_layout_destroy(kernel.graph));
}

static int32_t dispatch(void *user, const FfusePassContext *pass) {
    Kernel *kernel = user;
    vkCmdBindPipeline(pass->command_buffer, VK_PIPELINE_BIND_POINT_COMPUTE, kernel->pipeline);
    if (kernel->graph.id) {
        VkDescriptorSet set;
        CHECK(ffuse_commands_graph_set(pass->commands, kernel->graph, &set));
        vkCmdBindDescriptorSets(pass->command_buffer, VK_PIPELINE_BIND_POINT_COMPUTE, kernel->layout, 0, 1, &set, 0, NULL);
    } else {
        for (int i = 0; i < 2; i++) CHECK(ffuse_commands_address(pass->commands, kernel->buffers[i], &kernel->addresses[i]));
        vkCmdPushConstants(pass->command_buffer, kernel->layout, VK_SHADER_STAGE_COMPUTE_BIT, 0, 16, kernel->addresses);
    }
    vkCmdDispatch(pass->command_buffer, 1, 1, 1);
    return 0;
}

static FfuseResource square(FfuseFrame frame, const float texels[4]) {
    FfuseResource made = image(frame, DESC(R32_SFLOAT, 2, .height = 2));
    CHECK(ffuse_frame_copy(frame, "texels", uploaded(frame, texels, 16), made));
    return made;
}

// The shader samples the middles of three images, of which the last repeats the second.
static FfuseResult sample(Kernel *kernel, const FfuseSampler *sampler, FfuseReadback *result) {
    FfuseFrame frame = begin();
    FfuseResource a = square(frame, (float[]){5, 2, 9, 4}), b = square(frame, (float[]){3, 6, 1, 7});
    FfuseResource mips = image(frame, DESC(R32_UINT, 2, .height = 1, .mips = 2));
    CHECK(ffuse_frame_clear_image(frame, "clear", mips, UINT(0)));
    FfuseUse uses[] = {USE(SAMPLED, .resource = a, .sampler = sampler), USE(ELEMENT, .resource = b),
                       USE(STORAGE_WRITE_MIPS, .slot = 1, .resource = mips)};
    CHECK(ffuse_frame_compute(frame, PASS(.name = "arrays", .record = dispatch, .user = kernel, .uses = uses, .use_count = COUNT(uses))));
    *result = read_back(frame, mips);
    return ffuse_frame_submit(frame, NULL);
}

static void arrays_are_sampled_for_their_least_and_greatest_texels(void) {
    Kernel kernel = kernel_create(TEST_SHADERS "arrays.comp.spv", 1);
    FfuseReadback result;
    CHECK(sample(&kernel, NULL, &result));
    EXPECT_WORDS(result, 0, 4, 77);
    if (features & FFUSE_FEATURE_MIN_MAX_SAMPLERS) {
        CHECK(sample(&kernel, REDUCING(VK_SAMPLER_REDUCTION_MODE_MIN), &result));
        EXPECT_WORDS(result, 0, 2, 11);
        CHECK(sample(&kernel, REDUCING(VK_SAMPLER_REDUCTION_MODE_MAX), &result));
        EXPECT_WORDS(result, 0, 9, 77);
    } else {
        EXPECT(sample(&kernel, REDUCING(VK_SAMPLER_REDUCTION_MODE_MIN), &result) && strstr(ffuse_last_error(), "min-max-samplers"));
        CHECK(ffuse_readback_destroy(result));
    }
    kernel_destroy(kernel);
}

// Adds 7 to 100 in each of three passes, and returns the frame's barrier calls.
static uint64_t add_thrice(Kernel *kernel, FfuseBuffer sum, int may_overlap) {
    FfuseFrame frame = begin();
    kernel->buffers[0] = uploaded(frame, WORDS(7));
    CHECK(ffuse_frame_import_buffer(frame, "sum", sum, &kernel->buffers[1]));
    FfuseResource total = kernel->buffers[1];
    CHECK(ffuse_frame_fill_buffer(frame, "fill", total, 100));
    FfuseUse uses[] = {USE(UNBOUND_READ, .resource = total), USE(UNBOUND_WRITE, .resource = total), USE(MAY_OVERLAP, .resource = total)};
    for (int i = 0; i < 3; i++)
        CHECK(ffuse_frame_compute(frame, PASS(.name = "add", .record = dispatch, .user = kernel, .uses = uses, .use_count = 2 + may_overlap)));
    FfuseReadback result = read_back(frame, total);
    CHECK(ffuse_frame_submit(frame, NULL));
    EXPECT_WORDS(result, 121);
    FfuseFrameStats stats = {.struct_size = sizeof stats};
    CHECK(ffuse_renderer_frame_stats(renderer, &stats));
    return stats.barrier_calls;
}

static void passes_write_through_addresses_and_may_overlap(void) {
    FfuseBuffer sum;
    VkDeviceAddress address;
    CHECK(ffuse_buffer_create(device, "sum", 4, &sum));
    if (features & FFUSE_FEATURE_BUFFER_ADDRESSES) {
        Kernel kernel = kernel_create(TEST_SHADERS "add.comp.spv", 0);
        CHECK(ffuse_buffer_address(sum, &address));
        // The first frame finds the buffer in another state than the rest do.
        add_thrice(&kernel, sum, 0);
        uint64_t saved = add_thrice(&kernel, sum, 0) - add_thrice(&kernel, sum, 1);
        EXPECT(saved == (features & FFUSE_FEATURE_OVERLAPPING_WRITES ? 2u : 0u) && kernel.addresses[1] == address);
        kernel_destroy(kernel);
    } else {
        EXPECT(ffuse_buffer_address(sum, &address) && strstr(ffuse_last_error(), "buffer-addresses"));
    }
    CHECK(ffuse_buffer_destroy(sum));
}

static FfuseResource imported(FfuseFrame frame, FfuseStructure structure) {
    FfuseResource made;
    CHECK(ffuse_frame_import_structure(frame, "structure", structure, &made));
    return made;
}

static FfuseResource build_triangle(FfuseFrame frame, FfuseStructure triangle, float width, VkBuildAccelerationStructureModeKHR mode) {
    FfuseResource target = imported(frame, triangle);
    FfuseGeometryData data = FFUSE(FfuseGeometryData, .data = uploaded(frame, (float[]){9, 0, 0, 0, width, 0, 0, 0, 8, 0}, 40), .offset = 4,
                                   .indices = uploaded(frame, WORDS(9, 9, 2, 1, 0)), .index_offset = 8);
    CHECK(ffuse_frame_build_structure(frame, "triangle", target, mode, &data, 1));
    return target;
}

// Places the first `count` of two triangles, at 0 and at 3, and sends a ray through each of six columns.
static FfuseReadback trace(FfuseFrame frame, Kernel *kernel, FfuseStructure top, FfuseStructure triangle, uint32_t count) {
    FfuseStructureInfo info = {.struct_size = sizeof info};
    CHECK(ffuse_structure_describe(triangle, &info));
    VkAccelerationStructureInstanceKHR instances[2];
    for (uint32_t i = 0; i < 2; i++)
        instances[i] = (VkAccelerationStructureInstanceKHR){.transform = {{{1, 0, 0, 3.0f * i}, {0, 1, 0, 0}, {0, 0, 1, 0}}}, .mask = 255,
                                                            .instanceCustomIndex = i + 1, .accelerationStructureReference = info.address};
    FfuseResource scene = imported(frame, top), hits = filled(frame, 24, 9);
    FfuseGeometryData data = FFUSE(FfuseGeometryData, .data = uploaded(frame, instances, sizeof instances), .is_partial = VK_TRUE, .primitives = count);
    CHECK(ffuse_frame_build_structure(frame, "place", scene, VK_BUILD_ACCELERATION_STRUCTURE_MODE_BUILD_KHR, &data, 1));
    CHECK(ffuse_frame_compute(frame, PASS(.name = "trace", .record = dispatch, .user = kernel,
                                          USES(USE(STRUCTURE, .resource = scene), USE(STORAGE_WRITE, .slot = 1, .resource = hits)))));
    FfuseReadback result = read_back(frame, hits);
    CHECK(ffuse_frame_submit(frame, NULL));
    return result;
}

static void rays_find_what_is_built_updated_and_compacted(void) {
    FfuseStructure top, triangle, small;
    FfuseResult created = ffuse_structure_create(device, "top", &FFUSE(FfuseGeometry, .kind = VK_GEOMETRY_TYPE_INSTANCES_KHR, .count = 2), 1, 0, &top);
    if (!(features & FFUSE_FEATURE_RAY_QUERIES)) {
        EXPECT(created && !top.id && strstr(ffuse_last_error(), "ray-queries"));
        return;
    }
    CHECK(created);
    FfuseGeometry geometry = FFUSE(FfuseGeometry, .flags = VK_GEOMETRY_OPAQUE_BIT_KHR, .count = 3, .format = VK_FORMAT_R32G32B32_SFLOAT,
                                   .stride = 12, .index_count = 3, .index_type = VK_INDEX_TYPE_UINT32);
    CHECK(ffuse_structure_create(device, "triangle", &geometry, 1, VK_BUILD_ACCELERATION_STRUCTURE_ALLOW_UPDATE_BIT_KHR |
                                 VK_BUILD_ACCELERATION_STRUCTURE_ALLOW_COMPACTION_BIT_KHR, &triangle));
    Kernel kernel = kernel_create(TEST_SHADERS "rays.comp.spv", 1);
    FfuseFrame frame = begin();
    build_triangle(frame, triangle, 1, VK_BUILD_ACCELERATION_STRUCTURE_MODE_BUILD_KHR);
    EXPECT_WORDS(trace(frame, &kernel, top, triangle, 2), 1, 0, 0, 2, 0, 0);

    FfuseCompaction compaction;
    frame = begin();
    CHECK(ffuse_frame_measure_compaction(frame, build_triangle(frame, triangle, 2, VK_BUILD_ACCELERATION_STRUCTURE_MODE_UPDATE_KHR), &compaction));
    FfuseReadback wider = trace(frame, &kernel, top, triangle, 2);
    CHECK(ffuse_compaction_create_target(compaction, "small", VK_TRUE, &small));
    EXPECT_WORDS(wider, 1, 1, 0, 2, 2, 0);
    CHECK(ffuse_structure_destroy(small));
    CHECK(ffuse_compaction_create_target(compaction, "small", VK_FALSE, &small));
    CHECK(ffuse_compaction_destroy(compaction));
    FfuseStructureInfo before = {.struct_size = sizeof before}, after = before;
    CHECK(ffuse_structure_describe(triangle, &before));
    CHECK(ffuse_structure_describe(small, &after));
    EXPECT(after.raw && after.raw != before.raw && after.bytes > 0 && after.bytes <= before.bytes);

    frame = begin();
    CHECK(ffuse_frame_compact_structure(frame, "compact", imported(frame, triangle), imported(frame, small)));
    EXPECT_WORDS(trace(frame, &kernel, top, small, 1), 1, 1, 0, 0, 0, 0);

    frame = begin();
    FfuseResource scene = imported(frame, top), buffer = filled(frame, 128, 0);
    FAILS(ffuse_frame_fill_buffer(frame, "fill", scene, 0), HANDLE, "an acceleration structure");
    FAILS(ffuse_frame_build_structure(frame, "bad", scene, 2, NULL, 0), ARGUMENT, "`mode`");
    FAILS(ffuse_frame_build_structure(frame, "bad", scene, 0, &FFUSE(FfuseGeometryData, .data = buffer, .primitives = 1), 1), ARGUMENT, "`is_partial`");
    CHECK(ffuse_frame_abandon(frame));
    kernel_destroy(kernel);
    FfuseStructure all[] = {top, triangle, small};
    for (size_t i = 0; i < COUNT(all); i++) CHECK(ffuse_structure_destroy(all[i]));
}

static void count_compute_stages(void *count, const char *text, size_t length) {
    EXPECT(length > 0);
    for (*(int *)count = 0; (text = strstr(text, "COMPUTE_SHADER")); text++) ++*(int *)count;
}

static void a_pass_that_traces_rays_has_no_barrier_for_compute_shaders(void) {
    for (int traces = 0; traces < 2; traces++) {
        FfuseFrame frame = begin();
        FfuseUse table = USE(UNBOUND_READ, .resource = filled(frame, 4, 0));
        CHECK(ffuse_frame_compute(frame, PASS(.name = "trace", .uses = &table, .use_count = 1,
                                              .flags = FFUSE_PASS_SIDE_EFFECTS | (traces ? FFUSE_PASS_TRACES_RAYS : 0))));
        CHECK(ffuse_frame_submit(frame, NULL));
        int count;
        CHECK(ffuse_renderer_report(renderer, FFUSE_REPORT_JSON, count_compute_stages, &count));
        EXPECT((count == 0) == traces);
    }
}

static void each_stage_is_reflected_as_itself(void) {
    FfuseShader mesh = load_shader(TEST_SHADERS "count.mesh.spv");
    FfuseGraphLayout layout;
    FfuseResult created = ffuse_graph_layout_create(device, &FFUSE(FfuseGraphLayoutInfo, .mesh = mesh), &layout);
    if (features & FFUSE_FEATURE_MESH_SHADERS) {
        CHECK(created);
        CHECK(ffuse_graph_layout_destroy(layout));
    } else {
        EXPECT(created && strstr(ffuse_last_error(), "mesh-shaders"));
    }
    FfuseGraphLayoutInfo others[] = {FFUSE(FfuseGraphLayoutInfo, .task = mesh), FFUSE(FfuseGraphLayoutInfo, .geometry = mesh),
                                     FFUSE(FfuseGraphLayoutInfo, .tessellation_control = mesh),
                                     FFUSE(FfuseGraphLayoutInfo, .tessellation_evaluation = mesh)};
    for (size_t i = 0; i < COUNT(others); i++)
        EXPECT(ffuse_graph_layout_create(device, &others[i], &layout) && strstr(ffuse_last_error(), "entry point"));
    CHECK(ffuse_shader_destroy(mesh));
}

static void misuse_is_an_error(void) {
    FfuseStructure none;
    FAILS(ffuse_structure_create(device, "bad", NULL, 1, 0, &none), ARGUMENT, "null");
    FAILS(ffuse_structure_create(device, "bad", &FFUSE(FfuseGeometry, .kind = 3), 1, 0, &none), ARGUMENT, "`kind`");
    FAILS(ffuse_structure_create(device, "bad", &FFUSE(FfuseGeometry, .kind = VK_GEOMETRY_TYPE_AABBS_KHR, .stride = 32), 1, 0, &none), ARGUMENT, "`stride`");
    FfuseFrame frame = begin();
    FfuseResource buffer = filled(frame, 4, 0);
    FAILS(ffuse_frame_compute(frame, PASS(.name = "bad", USES(USE(STRUCTURE, .resource = buffer)))), HANDLE, "not an acceleration structure");
    FAILS(ffuse_frame_compute(frame, PASS(.name = "bad", USES(USE(ELEMENT, .slot = 1, .resource = buffer)))), ARGUMENT, "`slot`");
    FAILS(ffuse_frame_compute(frame, PASS(.name = "bad", USES(USE(SAMPLER, .sampler = REDUCING(3))))), ARGUMENT, "`reduction`");
    FAILS(ffuse_frame_raster(frame, PASS(.name = "bad", .flags = FFUSE_PASS_TRACES_RAYS)), ARGUMENT, "`flags`");
    CHECK(ffuse_frame_abandon(frame));
}

static VkResult refuse(void *user, const FfuseMemoryRequest *request, FfuseAllocation *out) {
    (void)user, (void)request, (void)out;
    return VK_ERROR_OUT_OF_DEVICE_MEMORY;
}

static void release(void *user, const FfuseAllocation *allocation) { (void)user, (void)allocation; }

static FfuseFeatures features_with_allocator(FfuseDeviceInfo info, VkBool32 has_device_addresses) {
    FfuseDevice second;
    FfuseFeatures found;
    info.allocator = &FFUSE(FfuseAllocator, .allocate = refuse, .release = release, .has_device_addresses = has_device_addresses);
    CHECK(ffuse_device_adopt(&info, &second));
    CHECK(ffuse_device_features(second, &found));
    CHECK(ffuse_device_destroy(second));
    return found;
}

static void the_wishes_let_indirect_draws_have_a_first_instance(void) {
    VkPhysicalDeviceFeatures offered;
    FfuseWishList list = {.struct_size = sizeof list};
    vkGetPhysicalDeviceFeatures(host.physical, &offered);
    CHECK(ffuse_wishes_list(host.wishes, &list));
    VkBool32 found = 0;
    for (size_t i = 0; i < list.feature_count; i++) found += strcmp(list.features[i], "drawIndirectFirstInstance") == 0;
    EXPECT(found == offered.drawIndirectFirstInstance);
}

void test_gpu_driven(FfuseFeatures without) {
    Host usual = host;
    VkPhysicalDeviceVulkan12Features core = {.sType = VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_VULKAN_1_2_FEATURES};
    host.create_info = (VkDeviceCreateInfo){.sType = VK_STRUCTURE_TYPE_DEVICE_CREATE_INFO, .pNext = &core,
                                            .queueCreateInfoCount = 1, .pQueueCreateInfos = &host.queue_info};
    CHECK(ffuse_wishes_create(&FFUSE(FfuseWishesInfo, .get_instance_proc_addr = vkGetInstanceProcAddr, .instance = host.instance,
                                     .physical_device = host.physical, .without = without, .gpu_driven = VK_TRUE), &host.wishes));
    CHECK(ffuse_wishes_add_to(host.wishes, &host.create_info));
    the_wishes_let_indirect_draws_have_a_first_instance();
    CHECK(vkCreateDevice(host.physical, &host.create_info, NULL, &host.device));
    vkGetDeviceQueue(host.device, host.family, 0, &host.queue);
    FfuseDeviceInfo info = host_describe(&host);
    info.without = without;
    CHECK(ffuse_device_adopt(&info, &device));
    CHECK(ffuse_device_features(device, &features));
    // Vulkan 1.3 requires addresses, so the wishes must have brought them.
    EXPECT((features ^ without) & FFUSE_FEATURE_BUFFER_ADDRESSES);
    EXPECT(features_with_allocator(info, VK_TRUE) == features);
    EXPECT(!(features_with_allocator(info, VK_FALSE) & (FFUSE_FEATURE_BUFFER_ADDRESSES | FFUSE_FEATURE_RAY_QUERIES)));

    CHECK(ffuse_renderer_create(device, NULL, &renderer));
    arrays_are_sampled_for_their_least_and_greatest_texels();
    passes_write_through_addresses_and_may_overlap();
    rays_find_what_is_built_updated_and_compacted();
    a_pass_that_traces_rays_has_no_barrier_for_compute_shaders();
    each_stage_is_reflected_as_itself();
    misuse_is_an_error();
    CHECK(ffuse_renderer_destroy(renderer));
    CHECK(ffuse_device_destroy(device));
    CHECK(ffuse_wishes_destroy(host.wishes));
    vkDestroyDevice(host.device, NULL);
    host = usual;
}
