// What the tests of the C API share.
#ifndef KIT_H
#define KIT_H

#include <string.h>

#include "material.h"

#define EXPECT(holds) CHECK(!(holds))
// The call fails with this code, and with a message that holds these words.
#define FAILS(call, code, words)                   \
    do {                                           \
        EXPECT((call) == FFUSE_ERROR_##code);      \
        EXPECT(strstr(ffuse_last_error(), words)); \
    } while (0)

#define COUNT(array) (sizeof(array) / sizeof *(array))
#define USE(what, ...) FFUSE(FfuseUse, .kind = FFUSE_USE_##what, __VA_ARGS__)
#define USES(...) .uses = (FfuseUse[]){__VA_ARGS__}, .use_count = COUNT(((FfuseUse[]){__VA_ARGS__}))
#define PASS(...) &FFUSE(FfusePassInfo, __VA_ARGS__)
#define DESC(type, across, ...) &FFUSE(FfuseImageDesc, .format = VK_FORMAT_##type, .width = across, __VA_ARGS__)
#define UINT(number) ((FfuseClear){FFUSE_CLEAR_UINT, {.color.uint32 = {number}}})
#define WORDS(...) (uint32_t[]){__VA_ARGS__}, sizeof((uint32_t[]){__VA_ARGS__})
// Waits for a read-back, compares it with these 32-bit words, and destroys it.
#define EXPECT_WORDS(readback, ...) \
    EXPECT(holds(readback, (uint32_t[]){__VA_ARGS__}, sizeof((uint32_t[]){__VA_ARGS__})))

extern Host host;
extern FfuseDevice device;
extern FfuseRenderer renderer;

FfuseFrame begin(void);
FfuseResource image(FfuseFrame frame, const FfuseImageDesc *desc);
FfuseResource filled(FfuseFrame frame, VkDeviceSize bytes, uint32_t value);
FfuseResource uploaded(FfuseFrame frame, const void *data, size_t bytes);
FfuseResource part(FfuseFrame frame, FfuseResource whole, VkImageSubresourceRange range);
FfuseReadback read_back(FfuseFrame frame, FfuseResource resource);
int holds(FfuseReadback readback, const void *expected, size_t bytes);

void test_resources(void);
void test_regions(void);
void test_passes(void);
void test_views(void);
void test_hosting(void);
void test_misuse(void);
void test_gpu_driven(FfuseFeatures without);

#endif
