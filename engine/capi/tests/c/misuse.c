// Mistakes are errors, and the library works afterwards.
#include <pthread.h>

#include "kit.h"

#define SMALL DESC(R32_UINT, 1, .height = 1)

static void bad_handles_are_refused(void) {
    FfuseBuffer buffer, next;
    VkBuffer raw;
    FAILS(ffuse_device_wait((FfuseDevice){0}), HANDLE, "the FfuseDevice is null");
    FAILS(ffuse_device_wait((FfuseDevice){UINT64_MAX}), HANDLE, "never made");
    CHECK(ffuse_buffer_create(device, "buffer", 4, &buffer));
    FAILS(ffuse_image_destroy((FfuseImage){buffer.id}), HANDLE, "the FfuseImage is really an FfuseBuffer");
    CHECK(ffuse_buffer_destroy(buffer));
    CHECK(ffuse_buffer_create(device, "next", 4, &next));
    FAILS(ffuse_buffer_raw(buffer, &raw), HANDLE, "stale");
    FAILS(ffuse_buffer_destroy(buffer), HANDLE, "stale");
    CHECK(ffuse_buffer_destroy(next));
    FAILS(ffuse_buffer_create(device, "empty", 0, &next), INVALID, "zero");
    EXPECT(next.id == 0);

    FfuseFrame first = begin();
    FfuseResource old = filled(first, 4, 0);
    CHECK(ffuse_frame_abandon(first));
    FfuseFrame second = begin();
    FfuseResource texel = image(second, SMALL);
    FAILS(ffuse_frame_submit(first, NULL), HANDLE, "the FfuseFrame is stale");
    FAILS(ffuse_frame_fill_buffer(second, "fill", old, 0), HANDLE, "not of this frame");
    FAILS(ffuse_frame_fill_buffer(second, "fill", (FfuseResource){0}, 0), HANDLE, "null");
    FAILS(ffuse_frame_fill_buffer(second, "fill", texel, 0), HANDLE, "where a buffer is needed");
    CHECK(ffuse_frame_abandon(second));
}

static void nothing_goes_before_what_was_made_from_it(void) {
    FfusePlanStats plan = {.struct_size = sizeof plan};
    FAILS(ffuse_renderer_plan_stats(renderer, &plan), ORDER, "no frame has compiled");
    FAILS(ffuse_device_destroy(device), BUSY, "in use by 1 other");
    FfuseFrame frame = begin(), other;
    FAILS(ffuse_renderer_destroy(renderer), BUSY, "in use");
    FAILS(ffuse_frame_begin(renderer, &other), BUSY, "open frame");
    CHECK(ffuse_frame_record(frame));
    FAILS(ffuse_frame_compute(frame, PASS(.name = "late")), ORDER, "has not been recorded");
    FAILS(ffuse_frame_record(frame), ORDER, "has not been recorded");
    CHECK(ffuse_frame_submit(frame, NULL));
}

static void bad_arguments_are_refused(void) {
    FfuseImage made;
    FfuseDevice adopted;
    FfuseWishes wishes;
    FfuseFeatures features;
    FAILS(ffuse_image_create(device, NULL, SMALL, &made), ARGUMENT, "`name` is null");
    FAILS(ffuse_image_create(device, "\xff", SMALL, &made), ARGUMENT, "UTF-8");
    FAILS(ffuse_image_create(device, "image", NULL, &made), ARGUMENT, "the FfuseImageDesc is null");
    FAILS(ffuse_image_create(device, "image", SMALL, NULL), ARGUMENT, "`out` is null");
    FAILS(ffuse_image_create(device, "image", DESC(R32_UINT, 1, .height = 1, .kind = 4), &made), ARGUMENT, "`kind`");
    FAILS(ffuse_image_create(device, "image", DESC(MAX_ENUM, 1, .height = 1), &made), INVALID, "format");
    FAILS(ffuse_renderer_set_options(renderer, &FFUSE(FfuseRendererOptions, .disable = 1u << 31)), ARGUMENT, "unknown bits");
    FAILS(ffuse_renderer_set_job_system(renderer, &FFUSE(FfuseJobSystem, .threads = 1)), ARGUMENT, "`run` is null");
    FAILS(ffuse_features_from_names("speed", &features), INVALID, "local-read");
    FAILS(ffuse_wishes_create(&FFUSE(FfuseWishesInfo, .instance = host.instance), &wishes), ARGUMENT, "get_instance_proc_addr");
    FAILS(ffuse_wishes_add_to(host.wishes, NULL), ARGUMENT, "`create_info`");
    FAILS(ffuse_wishes_destroy(wishes), HANDLE, "null");

    FfuseDeviceInfo info = host_describe(&host);
    info.graphics_family = 99;
    FAILS(ffuse_device_adopt(&info, &adopted), ARGUMENT, "no queue family 99");
    info = host_describe(&host);
    info.create_info = &(VkDeviceCreateInfo){.sType = VK_STRUCTURE_TYPE_DEVICE_CREATE_INFO};
    FAILS(ffuse_device_adopt(&info, &adopted), UNAVAILABLE, "dynamicRendering");
}

static void structs_of_other_versions_work_if_they_can(void) {
    struct {
        FfuseRendererOptions known;
        uint64_t later;
    } options = {{.struct_size = sizeof options}, 0};
    CHECK(ffuse_renderer_set_options(renderer, &options.known));
    options.later = 1;
    FAILS(ffuse_renderer_set_options(renderer, &options.known), ARGUMENT, "this version of the library lacks");
    const size_t wrong_sizes[] = {0, sizeof options - 1, SIZE_MAX - 7};
    for (size_t i = 0; i < COUNT(wrong_sizes); i++) {
        options.known.struct_size = wrong_sizes[i];
        FAILS(ffuse_renderer_set_options(renderer, &options.known), ARGUMENT, "sizeof(FfuseRendererOptions)");
    }

    // An array of uses from before `resolve` existed, so that what follows the first is not zero.
    FfuseFrame frame = begin();
    struct {
        size_t struct_size;
        uint32_t kind, slot;
        FfuseResource resource;
        FfuseClear clear;
        VkBool32 overwrite;
    } uses[] = {{sizeof *uses, FFUSE_USE_COLOR, 0, image(frame, SMALL), UINT(1), 0},
                {sizeof *uses, FFUSE_USE_COLOR, 1, image(frame, SMALL), UINT(2), 0}};
    CHECK(ffuse_frame_raster(frame, PASS(.name = "old", .uses = (const FfuseUse *)uses, .use_count = 2)));
    FfuseReadback second = read_back(frame, uses[1].resource);
    CHECK(ffuse_frame_submit(frame, NULL));
    EXPECT_WORDS(second, 2);

    struct {
        FfusePlanStats known;
        uint64_t later;
    } plan = {{.struct_size = offsetof(FfusePlanStats, scopes), .scopes = 77}, 77};
    CHECK(ffuse_renderer_plan_stats(renderer, &plan.known));
    EXPECT(plan.known.passes == 2 && plan.known.scopes == 77);
    plan.known.struct_size = sizeof plan;
    CHECK(ffuse_renderer_plan_stats(renderer, &plan.known));
    EXPECT(plan.known.struct_size == sizeof plan && plan.known.scopes == 1 && plan.later == 0);
}

static void a_failed_declaration_fails_the_frame(void) {
    const FfuseSampler *wild = &FFUSE(FfuseSampler, .address_modes = {(VkSamplerAddressMode)256});
    const struct {
        FfuseUse use;
        const char *words;
    } cases[] = {
        {FFUSE(FfuseUse, .kind = 0), "`kind` has the unknown value 0"},
        {USE(COLOR, .slot = 0), "only a raster pass"},
        {USE(SAMPLED, .clear = UINT(1)), "`clear` does not apply"},
        {USE(SAMPLED, .clear.kind = 6), "`clear.kind`"},
        {USE(SAMPLED, .sampler = wild), "`address_modes`"},
        {{.struct_size = 4}, "`struct_size` of 4"},
    };
    for (size_t i = 0; i < COUNT(cases); i++) {
        FfuseFrame frame = begin();
        FAILS(ffuse_frame_compute(frame, PASS(.name = "wrong", .uses = &cases[i].use, .use_count = 1)), ARGUMENT, cases[i].words);
        FAILS(ffuse_frame_submit(frame, NULL), INVALID, "pass \"wrong\": use 0: ");
        FAILS(ffuse_frame_abandon(frame), HANDLE, "stale");
    }

    FfuseFrame frame = begin();
    FfuseReadback unwritten = read_back(frame, image(frame, SMALL));
    FfuseBytes bytes;
    FAILS(ffuse_frame_submit(frame, NULL), INVALID, "resource \"image\": it is read, but nothing has written it");
    FAILS(ffuse_readback_wait(unwritten, &bytes), INVALID, "submitted");
    CHECK(ffuse_readback_destroy(unwritten));
}

typedef struct Meddler {
    FfuseFrame frame;
    FfuseCommands commands;
} Meddler;

static int32_t meddle(void *user, const FfusePassContext *pass) {
    Meddler *meddler = user;
    meddler->commands = pass->commands;
    FAILS(ffuse_frame_abandon(meddler->frame), BUSY, "another call is using the frame");
    FAILS(ffuse_frame_submit(meddler->frame, NULL), BUSY, "another call");
    FAILS(ffuse_frame_compute(meddler->frame, PASS(.name = "nested")), BUSY, "another call");
    FAILS(ffuse_renderer_destroy(renderer), BUSY, "in use");
    FfuseBuffer buffer;
    CHECK(ffuse_buffer_create(device, "made while recording", 4, &buffer));
    return ffuse_buffer_destroy(buffer);
}

static int32_t give_up(void *user, const FfusePassContext *pass) {
    (void)user, (void)pass;
    return 7;
}

static void callbacks_can_fail_and_cannot_pull_the_frame_away(void) {
    Meddler meddler = {.frame = begin()};
    CHECK(ffuse_frame_compute(meddler.frame, PASS(.name = "meddle", .record = meddle, .user = &meddler, .flags = FFUSE_PASS_SIDE_EFFECTS)));
    CHECK(ffuse_frame_submit(meddler.frame, NULL));
    FfuseInterface late;
    FAILS(ffuse_interface_create(meddler.commands, &late), HANDLE, "the FfuseCommands is stale");

    FfuseFrame frame = begin();
    CHECK(ffuse_frame_compute(frame, PASS(.name = "quit", .record = give_up, .flags = FFUSE_PASS_SIDE_EFFECTS)));
    EXPECT(ffuse_frame_submit(frame, NULL) == FFUSE_ERROR_CALLBACK);
    EXPECT(strcmp(ffuse_last_error(), "pass \"quit\": its callback failed: it returned 7") == 0);
}

// Takes the renderer whenever it is free, until it has had it 200 times.
static void *contend(void *user) {
    EXPECT(*ffuse_last_error() == '\0');
    for (int won = 0; won < 200;) {
        FfuseFrame frame;
        FfuseResult result = ffuse_frame_begin(renderer, &frame);
        EXPECT(result == FFUSE_OK || result == FFUSE_ERROR_BUSY);
        if (result == FFUSE_OK) {
            filled(frame, 4, 0);
            CHECK(ffuse_frame_prepare(frame));
            won++;
        }
    }
    return user;
}

static void threads_that_share_a_renderer_take_turns(void) {
    pthread_t threads[2];
    for (int i = 0; i < 2; i++) CHECK(pthread_create(&threads[i], NULL, contend, NULL));
    for (int i = 0; i < 2; i++) CHECK(pthread_join(threads[i], NULL));
}

void test_misuse(void) {
    bad_handles_are_refused();
    nothing_goes_before_what_was_made_from_it();
    bad_arguments_are_refused();
    structs_of_other_versions_work_if_they_can();
    a_failed_declaration_fails_the_frame();
    callbacks_can_fail_and_cannot_pull_the_frame_away();
    threads_that_share_a_renderer_take_turns();
}
