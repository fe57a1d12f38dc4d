// Transfers of parts of a mip or a buffer.
#include "kit.h"

#define PARTS(...) (FfuseTransferPart[]){__VA_ARGS__}, COUNT(((FfuseTransferPart[]){__VA_ARGS__}))
#define ROW(x, width) {.offset = {x}, .extent = {width, 1}}

static FfuseResource row_of(FfuseFrame frame, uint32_t value) {
    FfuseResource row = image(frame, DESC(R32_UINT, 4, .height = 1));
    CHECK(ffuse_frame_clear_image(frame, "clear", row, UINT(value)));
    return row;
}

static void parts_reach_the_right_texels_and_keep_the_rest(void) {
    FfuseFrame frame = begin();
    FfuseResource words = uploaded(frame, WORDS(1, 2, 3, 4)), ranges = filled(frame, 16, 9), packed = filled(frame, 16, 8);
    FfuseResource first = row_of(frame, 7), second = row_of(frame, 6), mirrored = row_of(frame, 5);
    CHECK(ffuse_frame_copy_parts(frame, "ranges", words, ranges, PARTS({.from_offset = 12, .bytes = 4}, {.to_offset = 8, .bytes = 4})));
    CHECK(ffuse_frame_fill_range(frame, "fill", ranges, 12, 4, 20));
    CHECK(ffuse_frame_copy_parts(frame, "in", words, first, PARTS({.from_offset = 8, .to = ROW(1, 2)})));
    CHECK(ffuse_frame_copy_parts(frame, "images", first, second, PARTS({.from = ROW(1, 2), .to = ROW(2, 2)})));
    CHECK(ffuse_frame_copy_parts(frame, "out", second, packed, PARTS({.from = ROW(1, 2), .to_offset = 4})));
    FfuseTransferPart backwards = {.from = ROW(1, 2), .to = {.extent = {4, 1}, .mirror = FFUSE_MIRROR_X}};
    CHECK(ffuse_frame_blit_parts(frame, "blit", first, mirrored, &backwards, 1, VK_FILTER_NEAREST));
    FfuseReadback picked, results[] = {read_back(frame, ranges), read_back(frame, first), read_back(frame, second),
                                       read_back(frame, packed), read_back(frame, mirrored)};
    CHECK(ffuse_frame_read_region(frame, first, (FfuseRegion)ROW(2, 2), &picked));
    CHECK(ffuse_frame_submit(frame, NULL));
    EXPECT_WORDS(results[0], 4, 9, 1, 20);
    EXPECT_WORDS(results[1], 7, 3, 4, 7);
    EXPECT_WORDS(results[2], 6, 6, 3, 4);
    EXPECT_WORDS(results[3], 8, 6, 3, 8);
    EXPECT_WORDS(results[4], 4, 4, 3, 3);
    EXPECT_WORDS(picked, 4, 7);
}

static void bad_parts_are_errors(void) {
    FfuseFrame frame = begin();
    FfuseResource row = row_of(frame, 0), buffer = filled(frame, 16, 0);
    FfuseReadback none;
    FAILS(ffuse_frame_copy_parts(frame, "copy", buffer, row, NULL, 1), ARGUMENT, "`parts` is null");
    FAILS(ffuse_frame_copy_parts(frame, "copy", buffer, row, PARTS({.to = ROW(0, 1), .bytes = 4})), ARGUMENT, "part 0: `bytes`");
    FAILS(ffuse_frame_blit_parts(frame, "blit", buffer, row, NULL, 0, VK_FILTER_NEAREST), HANDLE, "is a buffer");
    FAILS(ffuse_frame_read_region(frame, row, (FfuseRegion){.mirror = 4}, &none), ARGUMENT, "`mirror`");
    CHECK(ffuse_frame_abandon(frame));

    frame = begin();
    row = row_of(frame, 0);
    buffer = filled(frame, 16, 0);
    CHECK(ffuse_frame_copy_parts(frame, "copy", buffer, row, PARTS({.to = ROW(UINT32_MAX, 2)})));
    FAILS(ffuse_frame_submit(frame, NULL), INVALID, "a region's width");
}

void test_regions(void) {
    parts_reach_the_right_texels_and_keep_the_rest();
    bad_parts_are_errors();
}
