// Each kind of resource, and each transfer.
#include "kit.h"

static void copies_reach_the_right_bytes(void) {
    FfuseFrame frame = begin();
    FfuseResource upload, buffer = filled(frame, 16, 9), copy = filled(frame, 16, 0), last = filled(frame, 16, 0);
    FfuseResource first = image(frame, DESC(R32_UINT, 2, .height = 2));
    FfuseResource second = image(frame, DESC(R32_UINT, 2, .height = 2));
    CHECK(ffuse_frame_upload(frame, "upload", (uint32_t[]){1, 2, 3, 4}, 16, &upload));
    CHECK(ffuse_frame_copy_range(frame, "range", upload, 8, buffer, 4, 8));
    CHECK(ffuse_frame_copy(frame, "buffers", buffer, copy));
    CHECK(ffuse_frame_copy(frame, "in", copy, first));
    CHECK(ffuse_frame_copy(frame, "images", first, second));
    CHECK(ffuse_frame_copy(frame, "out", second, last));
    FfuseReadback result = read_back(frame, last);
    CHECK(ffuse_frame_submit(frame, NULL));
    EXPECT_WORDS(result, 9, 3, 4, 9);
}

static void parts_are_mips_layers_and_slices(void) {
    FfuseFrame frame = begin();
    FfuseResource chain = image(frame, DESC(R8G8B8A8_UNORM, 4, .height = 4, .mips = 3));
    FfuseResource swapped = image(frame, DESC(B8G8R8A8_UNORM, 1, .height = 1));
    FfuseClear red = {FFUSE_CLEAR_FLOAT, {.color.float32 = {1, 0, 0, 0}}};
    CHECK(ffuse_frame_clear_image(frame, "red", part(frame, chain, (VkImageSubresourceRange){.levelCount = 1}), red));
    CHECK(ffuse_frame_generate_mips(frame, "mips", chain));
    FfuseResource tail = part(frame, chain, (VkImageSubresourceRange){.baseMipLevel = 2, .levelCount = VK_REMAINING_MIP_LEVELS});
    CHECK(ffuse_frame_blit(frame, "blit", tail, swapped, VK_FILTER_LINEAR));

    FfuseResource cube = image(frame, DESC(R32_UINT, 1, .height = 1, .kind = FFUSE_IMAGE_CUBE));
    FfuseResource faces = part(frame, cube, (VkImageSubresourceRange){.baseArrayLayer = 3, .layerCount = 2});
    CHECK(ffuse_frame_clear_image(frame, "cube", cube, (FfuseClear){.kind = FFUSE_CLEAR_ZERO}));
    CHECK(ffuse_frame_clear_image(frame, "faces", faces, UINT(7)));
    FfuseResource volume = image(frame, DESC(R32_SINT, 1, .height = 1, .depth = 2, .kind = FFUSE_IMAGE_VOLUME));
    CHECK(ffuse_frame_clear_image(frame, "volume", volume, (FfuseClear){FFUSE_CLEAR_SINT, {.color.int32 = {-1}}}));

    FfuseReadback results[] = {read_back(frame, swapped), read_back(frame, cube), read_back(frame, volume)};
    CHECK(ffuse_frame_submit(frame, NULL));
    EXPECT(holds(results[0], (uint8_t[]){0, 0, 255, 0}, 4));
    EXPECT_WORDS(results[1], 0, 0, 0, 7, 7, 0);
    EXPECT_WORDS(results[2], UINT32_MAX, UINT32_MAX);
}

static void a_history_holds_the_last_frame(void) {
    for (uint32_t number = 0; number < 3; number++) {
        FfuseFrame frame = begin();
        FfuseHistory history = {.struct_size = sizeof history};
        CHECK(ffuse_frame_history(frame, "history", DESC(R32_UINT, 1, .height = 1), &history));
        CHECK(ffuse_frame_clear_image(frame, "write", history.current, UINT(number + 1)));
        FfuseReadback previous = read_back(frame, history.previous);
        CHECK(ffuse_frame_submit(frame, NULL));
        EXPECT(history.valid == (number > 0));
        EXPECT_WORDS(previous, number);
    }
}

static void pairs_that_take_turns_each_hold_their_own_last_frame(void) {
    FfuseHistoryPair pairs[2];
    for (int i = 0; i < 2; i++) CHECK(ffuse_history_pair_create(device, &pairs[i]));
    for (uint32_t number = 0; number < 5; number++) {
        FfuseFrame frame = begin();
        FfuseHistory history = {.struct_size = sizeof history};
        CHECK(ffuse_frame_history_in(frame, pairs[number % 2], "view", DESC(R32_UINT, 1, .height = 1), &history));
        CHECK(ffuse_frame_clear_image(frame, "write", history.current, UINT(number + 2)));
        FfuseReadback previous = read_back(frame, history.previous);
        CHECK(ffuse_frame_submit(frame, NULL));
        EXPECT(history.valid == (number > 1));
        EXPECT_WORDS(previous, number > 1 ? number : 0);
    }
    for (int i = 0; i < 2; i++) CHECK(ffuse_history_pair_destroy(pairs[i]));
}

static void buffer_histories_hold_the_last_frame_by_name_or_in_a_pair(void) {
    FfuseHistoryPair pairs[2] = {{0}};
    CHECK(ffuse_history_pair_create(device, &pairs[1]));
    for (uint32_t number = 0; number < 6; number++) {
        FfuseFrame frame = begin();
        FfuseHistory history = {.struct_size = sizeof history};
        // The pair sits out frames 2 and 3, in which the named history lives.
        int is_named = number / 2 == 1;
        CHECK(ffuse_frame_buffer_history(frame, pairs[!is_named], "particles", 6, &history));
        CHECK(ffuse_frame_fill_buffer(frame, "write", history.current, number + 1));
        FfuseReadback previous = read_back(frame, history.previous);
        CHECK(ffuse_frame_submit(frame, NULL));
        uint32_t expected = (uint32_t[]){0, 1, 0, 3, 2, 5}[number];
        EXPECT(history.valid == (expected != 0));
        EXPECT_WORDS(previous, expected, expected);
    }
    CHECK(ffuse_history_pair_destroy(pairs[1]));
}

static void created_resources_keep_their_contents_and_state(void) {
    FfuseImage kept;
    FfuseBuffer buffer;
    FfuseResource in_frame[2];
    FfuseState state, general = {VK_IMAGE_LAYOUT_GENERAL, VK_PIPELINE_STAGE_2_COPY_BIT, VK_ACCESS_2_TRANSFER_READ_BIT};
    CHECK(ffuse_image_create(device, "kept", DESC(R32_UINT, 1, .height = 1, .extra_usage = VK_IMAGE_USAGE_STORAGE_BIT), &kept));
    CHECK(ffuse_buffer_create(device, "buffer", 4, &buffer));

    FfuseFrame frame = begin();
    CHECK(ffuse_frame_import_image(frame, "kept", kept, &in_frame[0]));
    CHECK(ffuse_frame_import_buffer(frame, "buffer", buffer, &in_frame[1]));
    CHECK(ffuse_frame_clear_image(frame, "clear", in_frame[0], UINT(5)));
    CHECK(ffuse_frame_fill_buffer(frame, "fill", in_frame[1], 6));
    CHECK(ffuse_frame_compute(frame, PASS(.name = "store", USES(USE(STORAGE_READ_WRITE, .resource = in_frame[0])))));
    for (int i = 0; i < 2; i++) CHECK(ffuse_frame_export(frame, in_frame[i], general));
    CHECK(ffuse_frame_submit(frame, NULL));
    CHECK(ffuse_image_state(kept, &state));
    EXPECT(state.layout == general.layout && state.access == general.access);
    CHECK(ffuse_buffer_state(buffer, &state));
    EXPECT(state.stages == general.stages);

    CHECK(ffuse_device_wait(device));
    CHECK(ffuse_image_assume_state(kept, (FfuseState){.layout = VK_IMAGE_LAYOUT_GENERAL}));
    CHECK(ffuse_buffer_assume_state(buffer, (FfuseState){0}));
    CHECK(ffuse_image_state(kept, &state));
    EXPECT(state.stages == 0);
    CHECK(ffuse_buffer_state(buffer, &state));
    EXPECT(state.stages == 0);

    // The frame holds what it imports, so the handles can go first.
    frame = begin();
    CHECK(ffuse_frame_import_image(frame, "kept", kept, &in_frame[0]));
    CHECK(ffuse_frame_import_buffer(frame, "buffer", buffer, &in_frame[1]));
    CHECK(ffuse_image_destroy(kept));
    CHECK(ffuse_buffer_destroy(buffer));
    FfuseReadback results[] = {read_back(frame, in_frame[0]), read_back(frame, in_frame[1])};
    CHECK(ffuse_frame_submit(frame, NULL));
    EXPECT_WORDS(results[0], 5);
    EXPECT_WORDS(results[1], 6);
}

static void wrapped_resources_stay_the_hosts(void) {
    const FfuseImageDesc *desc = DESC(R32_UINT, 1, .height = 1);
    VkImageUsageFlags usage = VK_IMAGE_USAGE_TRANSFER_SRC_BIT | VK_IMAGE_USAGE_TRANSFER_DST_BIT;
    VkBufferCreateInfo info = {.sType = VK_STRUCTURE_TYPE_BUFFER_CREATE_INFO, .size = 4, .usage = VK_BUFFER_USAGE_TRANSFER_DST_BIT};
    VkDeviceMemory memories[2];
    VkImage raw_image = host_image(&host, desc, usage, &memories[0]), same_image;
    VkBuffer raw_buffer, same_buffer;
    VkMemoryRequirements needs;
    CHECK(vkCreateBuffer(host.device, &info, NULL, &raw_buffer));
    vkGetBufferMemoryRequirements(host.device, raw_buffer, &needs);
    memories[1] = host_allocate(&host, needs, VK_MEMORY_PROPERTY_HOST_COHERENT_BIT);
    CHECK(vkBindBufferMemory(host.device, raw_buffer, memories[1], 0));

    FfuseImage wrapped;
    FfuseBuffer buffer;
    CHECK(ffuse_image_wrap(device, raw_image, desc, usage, (FfuseState){0}, &wrapped));
    CHECK(ffuse_buffer_wrap(device, raw_buffer, 4, info.usage, (FfuseState){0}, &buffer));
    CHECK(ffuse_image_raw(wrapped, &same_image));
    CHECK(ffuse_buffer_raw(buffer, &same_buffer));
    EXPECT(same_image == raw_image && same_buffer == raw_buffer);

    FfuseFrame frame = begin();
    FfuseResource from, to;
    CHECK(ffuse_frame_import_image(frame, "from", wrapped, &from));
    CHECK(ffuse_frame_import_buffer(frame, "to", buffer, &to));
    CHECK(ffuse_frame_clear_image(frame, "clear", from, UINT(8)));
    CHECK(ffuse_frame_copy(frame, "copy", from, to));
    CHECK(ffuse_frame_export(frame, to, (FfuseState){.stages = VK_PIPELINE_STAGE_2_HOST_BIT, .access = VK_ACCESS_2_HOST_READ_BIT}));
    CHECK(ffuse_frame_submit(frame, NULL));
    CHECK(ffuse_image_destroy(wrapped));
    CHECK(ffuse_buffer_destroy(buffer));
    CHECK(ffuse_device_wait(device));

    void *mapped;
    CHECK(vkMapMemory(host.device, memories[1], 0, 4, 0, &mapped));
    EXPECT(*(uint32_t *)mapped == 8);
    vkDestroyImage(host.device, raw_image, NULL);
    vkDestroyBuffer(host.device, raw_buffer, NULL);
    for (int i = 0; i < 2; i++) vkFreeMemory(host.device, memories[i], NULL);
}

void test_resources(void) {
    copies_reach_the_right_bytes();
    parts_are_mips_layers_and_slices();
    a_history_holds_the_last_frame();
    pairs_that_take_turns_each_hold_their_own_last_frame();
    buffer_histories_hold_the_last_frame_by_name_or_in_a_pair();
    created_resources_keep_their_contents_and_state();
    wrapped_resources_stay_the_hosts();
}
