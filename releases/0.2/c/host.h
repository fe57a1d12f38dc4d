// What an engine has before it meets framefuse: a device, images and command buffers.
#ifndef HOST_H
#define HOST_H

#include <framefuse.h>

// Ends the program if a Vulkan or framefuse call fails. Both return 0 for success.
#define CHECK(call) check((call), #call, __FILE__, __LINE__)
void check(int result, const char *call, const char *file, int line);

typedef struct Host {
    VkInstance instance;
    VkPhysicalDevice physical;
    VkDevice device;
    VkQueue queue;
    uint32_t family;
    VkCommandPool pool;
    // What the device was created with, for ffuse_device_adopt.
    FfuseWishes wishes;
    VkDeviceQueueCreateInfo queue_info;
    VkDeviceCreateInfo create_info;
} Host;

void host_create(Host *host, FfuseFeatures without);
void host_destroy(Host *host);
FfuseDeviceInfo host_describe(const Host *host);

VkDeviceMemory host_allocate(const Host *host, VkMemoryRequirements needs, VkMemoryPropertyFlags flags);
VkImage host_image(const Host *host, const FfuseImageDesc *desc, VkImageUsageFlags usage,
                   VkDeviceMemory *memory);
VkCommandBuffer host_begin_commands(const Host *host);
void host_submit(const Host *host, const VkCommandBuffer *buffers, uint32_t count);

#endif
