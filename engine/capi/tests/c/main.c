#include <stdio.h>

#include "kit.h"

Host host;
FfuseDevice device;
FfuseRenderer renderer;

FfuseFrame begin(void) {
    FfuseFrame frame;
    CHECK(ffuse_frame_begin(renderer, &frame));
    return frame;
}

FfuseResource image(FfuseFrame frame, const FfuseImageDesc *desc) {
    FfuseResource made;
    CHECK(ffuse_frame_image(frame, "image", desc, &made));
    return made;
}

FfuseResource filled(FfuseFrame frame, VkDeviceSize bytes, uint32_t value) {
    FfuseResource made;
    CHECK(ffuse_frame_buffer(frame, "buffer", bytes, &made));
    CHECK(ffuse_frame_fill_buffer(frame, "fill", made, value));
    return made;
}

FfuseResource uploaded(FfuseFrame frame, const void *data, size_t bytes) {
    FfuseResource made;
    CHECK(ffuse_frame_upload(frame, "upload", data, bytes, &made));
    return made;
}

FfuseResource part(FfuseFrame frame, FfuseResource whole, VkImageSubresourceRange range) {
    FfuseResource selected;
    CHECK(ffuse_frame_select(frame, whole, range, &selected));
    return selected;
}

FfuseReadback read_back(FfuseFrame frame, FfuseResource resource) {
    FfuseReadback readback;
    CHECK(ffuse_frame_read(frame, resource, &readback));
    return readback;
}

int holds(FfuseReadback readback, const void *expected, size_t bytes) {
    FfuseBytes found;
    CHECK(ffuse_readback_wait(readback, &found));
    int equal = found.size == bytes && memcmp(found.data, expected, bytes) == 0;
    CHECK(ffuse_readback_destroy(readback));
    return equal;
}

int main(int count, char **arguments) {
    FfuseFeatures without, used;
    EXPECT(count == 2);
    CHECK(ffuse_features_from_names(arguments[1], &without));
    host_create(&host, without);
    FfuseDeviceInfo info = host_describe(&host);
    info.without = without;
    CHECK(ffuse_device_adopt(&info, &device));
    CHECK(ffuse_device_features(device, &used));
    EXPECT((used & without) == 0);

    void (*const tests[])(void) = {test_resources, test_regions, test_passes, test_views, test_hosting, test_misuse};
    for (size_t i = 0; i < COUNT(tests); i++) {
        CHECK(ffuse_renderer_create(device, NULL, &renderer));
        tests[i]();
        CHECK(ffuse_renderer_destroy(renderer));
    }
    // This fails if a test left a handle alive, and the layer reports any Vulkan object.
    CHECK(ffuse_device_destroy(device));
    test_gpu_driven(without);
    host_destroy(&host);
    puts("passed");
    return 0;
}
