// What Mesa's drm-shim libraries leave out of their pretended kernel. It is preloaded before them.
#define _GNU_SOURCE
#include <dlfcn.h>
#include <errno.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdint.h>
#include <string.h>
#include <unistd.h>

#include <drm/amdgpu_drm.h>
#include <drm/asahi_drm.h>
#include <drm/msm_drm.h>
#include <drm/nouveau_drm.h>

// The shims keep no value for a timeline, so no frame would be seen to end. Here work ends as it is
// submitted. Handles are never reused; their places in the table are, long afterwards.
enum { TIMELINES = 1 << 20 };
static atomic_uint_least64_t timelines[TIMELINES];
static atomic_uint last_handle;

static void reach(uint32_t handle, uint64_t point) {
    atomic_store(&timelines[handle % TIMELINES], point);
}

static void finish_amd(const struct drm_amdgpu_cs_in *submit) {
    const uint64_t *chunks = (const void *)submit->chunks;
    for (uint32_t c = 0; c < submit->num_chunks; c++) {
        const struct drm_amdgpu_cs_chunk *chunk = (const void *)chunks[c];
        if (chunk->chunk_id != AMDGPU_CHUNK_ID_SYNCOBJ_TIMELINE_SIGNAL) continue;
        const struct drm_amdgpu_cs_chunk_syncobj *signals = (const void *)chunk->chunk_data;
        size_t count = chunk->length_dw * sizeof(uint32_t) / sizeof *signals;
        for (size_t s = 0; s < count; s++) reach(signals[s].handle, signals[s].point);
    }
}

static void finish_apple(const struct drm_asahi_submit *submit) {
    // The signals follow the waits in one array.
    const struct drm_asahi_sync *syncs = (const void *)submit->syncs;
    for (uint32_t s = submit->in_sync_count; s < submit->in_sync_count + submit->out_sync_count; s++)
        reach(syncs[s].handle, syncs[s].timeline_value);
}

static void finish_adreno(const struct drm_msm_gem_submit *submit) {
    const struct drm_msm_syncobj *signals = (const void *)submit->out_syncobjs;
    for (uint32_t s = 0; s < submit->nr_out_syncobjs; s++) reach(signals[s].handle, signals[s].point);
}

static void finish_nvidia(const struct drm_nouveau_exec *submit) {
    const struct drm_nouveau_sync *signals = (const void *)submit->sig_ptr;
    for (uint32_t s = 0; s < submit->sig_count; s++) reach(signals[s].handle, signals[s].timeline_value);
}

static int create_timeline(struct drm_syncobj_create *request) {
    request->handle = atomic_fetch_add(&last_handle, 1) + 1;
    reach(request->handle, 0);
    return 0;
}

static int exchange_points(const struct drm_syncobj_timeline_array *request, int signals) {
    const uint32_t *handles = (const void *)request->handles;
    uint64_t *points = (void *)request->points;
    for (uint32_t h = 0; h < request->count_handles; h++) {
        if (signals) reach(handles[h], points[h]);
        else points[h] = atomic_load(&timelines[handles[h] % TIMELINES]);
    }
    return 0;
}

int ioctl(int file, unsigned long request, void *argument) {
    // The kernel reads 32 bits of a request, and some callers extend its sign.
    uint32_t code = request;
    if (code == DRM_IOCTL_SYNCOBJ_CREATE) return create_timeline(argument);
    if (code == DRM_IOCTL_SYNCOBJ_QUERY) return exchange_points(argument, 0);
    if (code == DRM_IOCTL_SYNCOBJ_TIMELINE_SIGNAL) return exchange_points(argument, 1);
    if (code == DRM_IOCTL_NOUVEAU_GET_ZCULL_INFO) {
        // The shim would answer with zeros, by which NVK divides. Older kernels do not answer.
        errno = ENOTTY;
        return -1;
    }
    if (code == DRM_IOCTL_AMDGPU_CS) finish_amd(argument);
    if (code == DRM_IOCTL_ASAHI_SUBMIT) finish_apple(argument);
    if (code == DRM_IOCTL_MSM_GEM_SUBMIT) finish_adreno(argument);
    if (code == DRM_IOCTL_NOUVEAU_EXEC) finish_nvidia(argument);

    static int (*_Atomic shim)(int, unsigned long, void *);
    if (!shim) shim = dlsym(RTLD_NEXT, "ioctl");
    if (_IOC_TYPE(code) != DRM_IOCTL_BASE) return shim(file, request, argument);

    // The shims free a buffer that two threads look up at once.
    static pthread_mutex_t turn = PTHREAD_MUTEX_INITIALIZER;
    pthread_mutex_lock(&turn);
    if (code == DRM_IOCTL_AMDGPU_GEM_MMAP) {
        // AMD's shim never frees a buffer whose offset was asked for just once, and has only 4 GB.
        union drm_amdgpu_gem_mmap again = *(union drm_amdgpu_gem_mmap *)argument;
        shim(file, request, &again);
    }
    int result = shim(file, request, argument);
    pthread_mutex_unlock(&turn);
    return result;
}

// The process is the dynamic linker's, but a program that looks for itself means the program.
ssize_t readlink(const char *link, char *target, size_t size) {
    if (strcmp(link, "/proc/self/exe") != 0) {
        ssize_t (*shim)(const char *, char *, size_t) = dlsym(RTLD_NEXT, "readlink");
        return shim(link, target, size);
    }
    size_t length = strnlen(program_invocation_name, size);
    memcpy(target, program_invocation_name, length);
    return length;
}
