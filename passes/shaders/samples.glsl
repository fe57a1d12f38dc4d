// Input attachments of one sample, or of four with MSAA.
//
// Within a scope, a fragment may read only the samples that it covers. So a shader that reads all
// four is drawn with one triangle that covers its pixels whole, and one that runs for each sample
// reads its own.

#ifdef MSAA
const int SAMPLES = 4;
// Vulkan's standard places. Their mean is the middle of the pixel.
const vec2 SAMPLE_PLACES[SAMPLES] = vec2[](vec2(3, 1) / 8, vec2(7, 3) / 8, vec2(1, 5) / 8, vec2(5, 7) / 8);
#define Input subpassInputMS
#define load_sample(image, index) subpassLoad(image, index)
#else
const int SAMPLES = 1;
const vec2 SAMPLE_PLACES[SAMPLES] = vec2[](vec2(0.5));
#define Input subpassInput
#define load_sample(image, index) subpassLoad(image)
#endif

// A driver may run any shader for each sample, as Mesa 25 does with local reads of them.
vec2 pixel_middle() {
    return floor(gl_FragCoord.xy) + 0.5;
}

vec2 sample_place(int index) {
    return floor(gl_FragCoord.xy) + SAMPLE_PLACES[index];
}
