// The host's memory, threads and submissions, and what the engine tells it.
#include <pthread.h>

#include "kit.h"

static FfuseFrame frame_of(uint32_t number, FfuseReadback *result) {
    FfuseFrame frame = begin();
    *result = read_back(frame, filled(frame, 4, number));
    return frame;
}

static void wishes_have_names(void) {
    FfuseWishList list = {.struct_size = sizeof list};
    CHECK(ffuse_wishes_list(host.wishes, &list));
    EXPECT(list.extension_count == host.create_info.enabledExtensionCount);
    for (size_t i = 0; i < list.extension_count; i++)
        EXPECT(strcmp(list.extensions[i], host.create_info.ppEnabledExtensionNames[i]) == 0);
    int found = 0;
    for (size_t i = 0; i < list.feature_count; i++) found += strcmp(list.features[i], "dynamicRendering") == 0;
    EXPECT(found == 1);
}

typedef struct Ledger {
    int refuses, requests, live;
} Ledger;

static VkResult allocate(void *user, const FfuseMemoryRequest *request, FfuseAllocation *out) {
    Ledger *ledger = user;
    FAILS(ffuse_device_wait(device), BUSY, "allocator");
    if (ledger->refuses) return VK_ERROR_OUT_OF_DEVICE_MEMORY;
    int mapped = request->location == FFUSE_MEMORY_UPLOAD || request->location == FFUSE_MEMORY_READBACK;
    out->memory = host_allocate(&host, request->requirements, mapped ? VK_MEMORY_PROPERTY_HOST_COHERENT_BIT : 0);
    out->token = 42;
    ledger->requests++;
    ledger->live++;
    return mapped ? vkMapMemory(host.device, out->memory, 0, VK_WHOLE_SIZE, 0, &out->mapped) : VK_SUCCESS;
}

static void release(void *user, const FfuseAllocation *allocation) {
    EXPECT(allocation->token == 42);
    vkFreeMemory(host.device, allocation->memory, NULL);
    ((Ledger *)user)->live--;
}

static void memory_comes_from_the_hosts_allocator_and_goes_back(void) {
    Ledger ledger = {0};
    FfuseDeviceInfo info = host_describe(&host);
    info.allocator = &FFUSE(FfuseAllocator, .user = &ledger, .allocate = allocate, .release = release);
    FfuseDevice second;
    FfuseRenderer usual = renderer;
    CHECK(ffuse_device_adopt(&info, &second));
    CHECK(ffuse_renderer_create(second, NULL, &renderer));
    FfuseReadback result;
    CHECK(ffuse_frame_submit(frame_of(11, &result), NULL));
    EXPECT_WORDS(result, 11);

    FfuseBuffer buffer;
    ledger.refuses = 1;
    FAILS(ffuse_buffer_create(second, "buffer", 4, &buffer), OUT_OF_MEMORY, "out of memory");
    CHECK(ffuse_renderer_destroy(renderer));
    CHECK(ffuse_device_destroy(second));
    EXPECT(ledger.requests >= 2 && ledger.live == 0);
    renderer = usual;
}

static void *run_second_job(void *jobs) {
    CHECK(ffuse_jobs_run(*(FfuseJobs *)jobs, 1));
    return NULL;
}

static void run_jobs(void *kept, FfuseJobs jobs, size_t count) {
    pthread_t thread;
    *(FfuseJobs *)kept = jobs;
    EXPECT(count == 2);
    CHECK(pthread_create(&thread, NULL, run_second_job, kept));
    CHECK(ffuse_jobs_run(jobs, 0));
    FAILS(ffuse_jobs_run(jobs, 2), ARGUMENT, "there are 2 jobs");
    CHECK(pthread_join(thread, NULL));
}

static int32_t note_thread(void *thread, const FfusePassContext *pass) {
    *(pthread_t *)thread = pthread_self();
    return pass->command_buffer == VK_NULL_HANDLE;
}

static void passes_are_recorded_on_the_hosts_threads(void) {
    FfuseJobs jobs = {0};
    pthread_t threads[2];
    CHECK(ffuse_renderer_set_job_system(renderer, &FFUSE(FfuseJobSystem, .user = &jobs, .threads = 2, .run = run_jobs)));
    CHECK(ffuse_renderer_set_options(renderer, &FFUSE(FfuseRendererOptions, .passes_per_thread = 1)));
    FfuseFrame frame = begin();
    for (int i = 0; i < 2; i++)
        CHECK(ffuse_frame_compute(frame, PASS(.name = "work", .record = note_thread, .user = &threads[i], .flags = FFUSE_PASS_SIDE_EFFECTS)));
    CHECK(ffuse_frame_submit(frame, NULL));

    FfuseFrameStats stats = {.struct_size = sizeof stats};
    CHECK(ffuse_renderer_frame_stats(renderer, &stats));
    EXPECT(stats.compiled && stats.threads == 2 && stats.command_buffers >= 2);
    EXPECT(pthread_equal(threads[0], pthread_self()) && !pthread_equal(threads[1], pthread_self()));
    FAILS(ffuse_jobs_run(jobs, 0), HANDLE, "stale");
    CHECK(ffuse_renderer_set_options(renderer, &FFUSE(FfuseRendererOptions, .threads = 1)));
}

static void a_frame_waits_for_the_hosts_semaphore_and_signals_it(void) {
    VkSemaphoreTypeCreateInfo timeline = {.sType = VK_STRUCTURE_TYPE_SEMAPHORE_TYPE_CREATE_INFO, .semaphoreType = VK_SEMAPHORE_TYPE_TIMELINE};
    VkSemaphoreCreateInfo info = {.sType = VK_STRUCTURE_TYPE_SEMAPHORE_CREATE_INFO, .pNext = &timeline};
    VkSemaphoreSubmitInfo wait = {.value = 1, .stageMask = VK_PIPELINE_STAGE_2_ALL_COMMANDS_BIT};
    CHECK(vkCreateSemaphore(host.device, &info, NULL, &wait.semaphore));
    VkSemaphoreSubmitInfo done = wait;
    done.value = 2;

    FfuseReadback result;
    FfuseBytes bytes;
    FfuseFrame frame = frame_of(12, &result);
    CHECK(ffuse_frame_record(frame));
    CHECK(ffuse_frame_submit(frame, &FFUSE(FfuseSubmitInfo, .waits = &wait, .wait_count = 1, .signals = &done, .signal_count = 1)));
    CHECK(ffuse_readback_poll(result, &bytes));
    EXPECT(bytes.data == NULL);
    VkSemaphoreSignalInfo go = {.sType = VK_STRUCTURE_TYPE_SEMAPHORE_SIGNAL_INFO, .semaphore = wait.semaphore, .value = 1};
    CHECK(vkSignalSemaphore(host.device, &go));
    EXPECT_WORDS(result, 12);
    CHECK(vkQueueWaitIdle(host.queue));
    uint64_t reached;
    CHECK(vkGetSemaphoreCounterValue(host.device, wait.semaphore, &reached));
    EXPECT(reached == 2);
    vkDestroySemaphore(host.device, wait.semaphore, NULL);
}

static void the_host_submits_and_says_when_the_frame_has_finished(void) {
    for (uint32_t into_own = 0; into_own < 2; into_own++) {
        FfuseReadback result;
        FfuseFrame frame = frame_of(13 + into_own, &result);
        FfuseInFlight in_flight;
        FAILS(ffuse_frame_submitted(frame, &in_flight), ORDER, "recorded for the host");
        VkCommandBuffer own;
        const VkCommandBuffer *buffers = &own;
        uint32_t count = 1;
        if (into_own) {
            own = host_begin_commands(&host);
            CHECK(ffuse_frame_record_into(frame, own));
            CHECK(vkEndCommandBuffer(own));
        } else {
            CHECK(ffuse_frame_record_for_host(frame, &buffers, &count));
        }
        FAILS(ffuse_frame_submit(frame, NULL), ORDER, "not recorded for the host");
        host_submit(&host, buffers, count);
        FAILS(ffuse_frame_submitted(frame, NULL), ARGUMENT, "`out` is null");
        CHECK(ffuse_frame_submitted(frame, &in_flight));
        CHECK(vkQueueWaitIdle(host.queue));

        FfuseBytes bytes;
        FAILS(ffuse_readback_wait(result, &bytes), INVALID, "report it finished");
        CHECK(ffuse_in_flight_finished(in_flight));
        FAILS(ffuse_in_flight_finished(in_flight), HANDLE, "stale");
        CHECK(ffuse_readback_poll(result, &bytes));
        EXPECT(bytes.size == 4);
        EXPECT_WORDS(result, 13 + into_own);
    }
}

static void count_fills(void *count, const FfuseGpuTime *time) { *(int *)count += strcmp(time->name, "fill") == 0; }

// Crosses off the word that the report should hold.
static void find_word(void *word, const char *text, size_t length) {
    EXPECT(strlen(text) == length && strstr(text, "fill") && strstr(text, *(const char **)word));
    *(const char **)word = NULL;
}

static void a_frame_is_timed_and_reported(void) {
    CHECK(ffuse_renderer_set_options(renderer, &FFUSE(FfuseRendererOptions, .gpu_timing = VK_TRUE)));
    FfuseReadback result;
    CHECK(ffuse_frame_submit(frame_of(15, &result), NULL));
    EXPECT_WORDS(result, 15);
    int fills = 0;
    CHECK(ffuse_renderer_gpu_times(renderer, count_fills, &fills));
    EXPECT(fills == 1);

    const char *words[] = {[FFUSE_REPORT_TEXT] = "read-back", [FFUSE_REPORT_JSON] = "\"steps\"",
                           [FFUSE_REPORT_DOT] = "digraph", [FFUSE_REPORT_HTML] = "<html"};
    for (FfuseReportFormat format = 0; format < COUNT(words); format++) {
        CHECK(ffuse_renderer_report(renderer, format, find_word, &words[format]));
        EXPECT(words[format] == NULL);
    }
    FAILS(ffuse_renderer_report(renderer, COUNT(words), find_word, NULL), ARGUMENT, "`format`");
}

static void passes_have_only_the_source_that_the_host_names(void) {
    FfuseFrame frame = begin();
    FfuseResource buffer = filled(frame, 8, 1);
    CHECK(ffuse_frame_set_source(frame, "game.c", 42));
    FfuseReadback result = read_back(frame, buffer);
    CHECK(ffuse_frame_submit(frame, NULL));
    EXPECT_WORDS(result, 1, 1);
    const char *words[] = {"\"source\":null", "\"source\":{\"file\":\"game.c\",\"line\":42}"};
    for (size_t i = 0; i < COUNT(words); i++) {
        CHECK(ffuse_renderer_report(renderer, FFUSE_REPORT_JSON, find_word, &words[i]));
    }

    frame = begin();
    FAILS(ffuse_frame_set_source(frame, NULL, 1), ARGUMENT, "`file`");
    CHECK(ffuse_frame_abandon(frame));
}

void test_hosting(void) {
    wishes_have_names();
    memory_comes_from_the_hosts_allocator_and_goes_back();
    passes_are_recorded_on_the_hosts_threads();
    a_frame_waits_for_the_hosts_semaphore_and_signals_it();
    the_host_submits_and_says_when_the_frame_has_finished();
    a_frame_is_timed_and_reported();
    passes_have_only_the_source_that_the_host_names();
}
