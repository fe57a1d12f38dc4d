// A plain Vulkan program, with its own device, image, pipelines and submission, that uses the graph
// for one merged G-buffer and lighting scope. Its argument names features to do without.
#include <stdio.h>
#include <stdlib.h>

#include "material.h"

#define EDGE 256

// Both passes write their own location 0. The engine remaps, and "albedo" is never stored.
// Nothing here is checked, because a frame with a failed declaration fails to record.
static FfuseReadback declare(FfuseFrame frame, const FfuseImageDesc *desc, FfuseImage target,
                             Material *paint, Material *light) {
    FfuseResource albedo, lit;
    ffuse_frame_image(frame, "albedo", desc, &albedo);
    ffuse_frame_import_image(frame, "lit", target, &lit);

    FfuseUse gbuffer[] = {FFUSE(FfuseUse, .kind = FFUSE_USE_COLOR, .slot = 0, .resource = albedo)};
    ffuse_frame_raster(frame, &FFUSE(FfusePassInfo, .name = "g-buffer", .uses = gbuffer, .use_count = 1,
                                     .record = material_draw, .user = paint));
    FfuseUse lighting[] = {FFUSE(FfuseUse, .kind = FFUSE_USE_INPUT, .slot = 0, .resource = albedo),
                           FFUSE(FfuseUse, .kind = FFUSE_USE_COLOR, .slot = 0, .resource = lit)};
    ffuse_frame_raster(frame, &FFUSE(FfusePassInfo, .name = "lighting", .uses = lighting, .use_count = 2,
                                     .record = material_draw, .user = light));
    FfuseReadback pixels;
    ffuse_frame_read(frame, lit, &pixels);
    return pixels;
}

// The albedo is (x, y, 255) and the light a fifth, which is a whole number at each fifth texel.
static int count_wrong_pixels(FfuseBytes bytes) {
    const unsigned char(*pixels)[EDGE][4] = (const unsigned char(*)[EDGE][4])bytes.data;
    int wrong = 0;
    CHECK(bytes.size != EDGE * EDGE * 4);
    for (int y = 0; y < EDGE; y++) {
        for (int x = 0; x < EDGE; x++) {
            const unsigned char *pixel = pixels[y][x];
            wrong += (x % 5 == 0 && pixel[0] != x / 5) || (y % 5 == 0 && pixel[1] != y / 5) ||
                     pixel[2] != 51 || pixel[3] != 255;
        }
    }
    return wrong;
}

static void print(void *file, const char *text, size_t length) { fwrite(text, 1, length, file); }

static void draw(const Host *host, FfuseDevice device) {
    Material paint = material_create(host, device, SHADERS "albedo.frag.spv", 0);
    Material light = material_create(host, device, SHADERS "light.frag.spv", 1);
    light.brightness = 0.2f;

    FfuseImageDesc desc = FFUSE(FfuseImageDesc, .format = VK_FORMAT_R8G8B8A8_UNORM, .width = EDGE, .height = EDGE);
    VkImageUsageFlags usage = VK_IMAGE_USAGE_COLOR_ATTACHMENT_BIT | VK_IMAGE_USAGE_TRANSFER_SRC_BIT;
    VkDeviceMemory memory;
    VkImage image = host_image(host, &desc, usage, &memory);
    FfuseImage target;
    CHECK(ffuse_image_wrap(device, image, &desc, usage, (FfuseState){0}, &target));

    FfuseRenderer renderer;
    FfuseFrame frame;
    FfuseInFlight in_flight;
    CHECK(ffuse_renderer_create(device, NULL, &renderer));
    CHECK(ffuse_frame_begin(renderer, &frame));
    FfuseReadback pixels = declare(frame, &desc, target, &paint, &light);

    VkCommandBuffer commands = host_begin_commands(host);
    CHECK(ffuse_frame_record_into(frame, commands));
    CHECK(vkEndCommandBuffer(commands));
    host_submit(host, &commands, 1);
    CHECK(ffuse_frame_submitted(frame, &in_flight));
    CHECK(vkQueueWaitIdle(host->queue));
    CHECK(ffuse_in_flight_finished(in_flight));

    FfuseBytes bytes;
    FfuseFeatures features;
    FfusePlanStats plan = {.struct_size = sizeof plan};
    CHECK(ffuse_readback_wait(pixels, &bytes));
    CHECK(count_wrong_pixels(bytes));
    CHECK(ffuse_device_features(device, &features));
    CHECK(ffuse_renderer_plan_stats(renderer, &plan));
    CHECK(plan.scopes != (features & FFUSE_FEATURE_LOCAL_READ ? 1 : 2));
    CHECK(ffuse_renderer_report(renderer, FFUSE_REPORT_TEXT, print, stdout));
    printf("The pixels are right. Scopes: %u\n", (unsigned)plan.scopes);

    CHECK(ffuse_readback_destroy(pixels));
    CHECK(ffuse_renderer_destroy(renderer));
    CHECK(ffuse_image_destroy(target));
    vkDestroyImage(host->device, image, NULL);
    vkFreeMemory(host->device, memory, NULL);
    material_destroy(&paint);
    material_destroy(&light);
}

int main(int count, char **arguments) {
    FfuseFeatures without;
    CHECK(ffuse_features_from_names(count > 1 ? arguments[1] : "", &without));
    Host host;
    host_create(&host, without);
    FfuseDeviceInfo info = host_describe(&host);
    info.without = without;
    FfuseDevice device;
    CHECK(ffuse_device_adopt(&info, &device));
    draw(&host, device);
    CHECK(ffuse_device_destroy(device));
    host_destroy(&host);
    return EXIT_SUCCESS;
}
