// The header stands alone in C++, and its functions have C linkage.
#include <framefuse.h>

static_assert(sizeof(FfuseResult) == 4 && sizeof(FfuseUseKind) == 4, "enums are 32 bits");

int main() {
#if __cplusplus >= 202002L
    auto options = FFUSE(FfuseRendererOptions, .disable = FFUSE_OPTIMIZE_MERGE);
#else
    FfuseRendererOptions options{};
    options.struct_size = sizeof options;
#endif
    FfuseRenderer renderer;
    bool refused = ffuse_renderer_create(FfuseDevice{}, &options, &renderer) == FFUSE_ERROR_HANDLE;
    return refused && ffuse_api_version() == FFUSE_API_VERSION ? 0 : 1;
}
