#include "host.h"

#include <stdio.h>
#include <stdlib.h>

void check(int result, const char *call, const char *file, int line) {
    if (result != 0) {
        fprintf(stderr, "%s:%d: %s gave %d\nframefuse's last error: %s\n", file, line, call, result,
                ffuse_last_error());
        exit(EXIT_FAILURE);
    }
}

static uint32_t graphics_family(VkPhysicalDevice physical) {
    const VkQueueFlags wanted = VK_QUEUE_GRAPHICS_BIT | VK_QUEUE_COMPUTE_BIT;
    VkQueueFamilyProperties families[16];
    uint32_t count = 16, family = 0;
    vkGetPhysicalDeviceQueueFamilyProperties(physical, &count, families);
    while (family < count && (families[family].queueFlags & wanted) != wanted) family++;
    CHECK(family == count);
    return family;
}

void host_create(Host *host, FfuseFeatures without) {
    VkApplicationInfo application = {.sType = VK_STRUCTURE_TYPE_APPLICATION_INFO,
                                     .apiVersion = VK_API_VERSION_1_3};
    VkInstanceCreateInfo instance = {.sType = VK_STRUCTURE_TYPE_INSTANCE_CREATE_INFO,
                                     .pApplicationInfo = &application};
    CHECK(vkCreateInstance(&instance, NULL, &host->instance));
    uint32_t count = 1;
    CHECK(vkEnumeratePhysicalDevices(host->instance, &count, &host->physical) < 0 || count == 0);
    host->family = graphics_family(host->physical);

    static const float priority = 1.0f;
    host->queue_info = (VkDeviceQueueCreateInfo){.sType = VK_STRUCTURE_TYPE_DEVICE_QUEUE_CREATE_INFO,
                                                 .queueFamilyIndex = host->family,
                                                 .queueCount = 1,
                                                 .pQueuePriorities = &priority};
    host->create_info = (VkDeviceCreateInfo){.sType = VK_STRUCTURE_TYPE_DEVICE_CREATE_INFO,
                                             .queueCreateInfoCount = 1,
                                             .pQueueCreateInfos = &host->queue_info};

    // The engine adds what it would like to the host's own create info.
    CHECK(ffuse_wishes_create(&FFUSE(FfuseWishesInfo, .get_instance_proc_addr = vkGetInstanceProcAddr,
                                     .instance = host->instance, .physical_device = host->physical,
                                     .without = without),
                              &host->wishes));
    CHECK(ffuse_wishes_add_to(host->wishes, &host->create_info));
    CHECK(vkCreateDevice(host->physical, &host->create_info, NULL, &host->device));
    vkGetDeviceQueue(host->device, host->family, 0, &host->queue);

    VkCommandPoolCreateInfo pool = {.sType = VK_STRUCTURE_TYPE_COMMAND_POOL_CREATE_INFO,
                                    .queueFamilyIndex = host->family};
    CHECK(vkCreateCommandPool(host->device, &pool, NULL, &host->pool));
}

void host_destroy(Host *host) {
    CHECK(ffuse_wishes_destroy(host->wishes));
    vkDestroyCommandPool(host->device, host->pool, NULL);
    vkDestroyDevice(host->device, NULL);
    vkDestroyInstance(host->instance, NULL);
}

FfuseDeviceInfo host_describe(const Host *host) {
    return FFUSE(FfuseDeviceInfo, .get_instance_proc_addr = vkGetInstanceProcAddr,
                 .instance = host->instance, .physical_device = host->physical,
                 .device = host->device, .create_info = &host->create_info,
                 .graphics_queue = host->queue, .graphics_family = host->family);
}

VkDeviceMemory host_allocate(const Host *host, VkMemoryRequirements needs, VkMemoryPropertyFlags flags) {
    VkPhysicalDeviceMemoryProperties offered;
    vkGetPhysicalDeviceMemoryProperties(host->physical, &offered);
    uint32_t type = 0;
    while (type < offered.memoryTypeCount &&
           !(needs.memoryTypeBits >> type & 1 && (offered.memoryTypes[type].propertyFlags & flags) == flags))
        type++;
    CHECK(type == offered.memoryTypeCount);
    VkMemoryAllocateInfo info = {.sType = VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_INFO,
                                 .allocationSize = needs.size,
                                 .memoryTypeIndex = type};
    VkDeviceMemory memory;
    CHECK(vkAllocateMemory(host->device, &info, NULL, &memory));
    return memory;
}

VkImage host_image(const Host *host, const FfuseImageDesc *desc, VkImageUsageFlags usage,
                   VkDeviceMemory *memory) {
    VkImageCreateInfo info = {.sType = VK_STRUCTURE_TYPE_IMAGE_CREATE_INFO,
                              .imageType = VK_IMAGE_TYPE_2D,
                              .format = desc->format,
                              .extent = {desc->width, desc->height, 1},
                              .mipLevels = 1,
                              .arrayLayers = 1,
                              .samples = VK_SAMPLE_COUNT_1_BIT,
                              .usage = usage};
    VkImage image;
    VkMemoryRequirements needs;
    CHECK(vkCreateImage(host->device, &info, NULL, &image));
    vkGetImageMemoryRequirements(host->device, image, &needs);
    *memory = host_allocate(host, needs, 0);
    CHECK(vkBindImageMemory(host->device, image, *memory, 0));
    return image;
}

VkCommandBuffer host_begin_commands(const Host *host) {
    VkCommandBufferAllocateInfo info = {.sType = VK_STRUCTURE_TYPE_COMMAND_BUFFER_ALLOCATE_INFO,
                                        .commandPool = host->pool,
                                        .commandBufferCount = 1};
    VkCommandBufferBeginInfo begin = {.sType = VK_STRUCTURE_TYPE_COMMAND_BUFFER_BEGIN_INFO};
    VkCommandBuffer commands;
    CHECK(vkAllocateCommandBuffers(host->device, &info, &commands));
    CHECK(vkBeginCommandBuffer(commands, &begin));
    return commands;
}

void host_submit(const Host *host, const VkCommandBuffer *buffers, uint32_t count) {
    VkSubmitInfo submit = {.sType = VK_STRUCTURE_TYPE_SUBMIT_INFO,
                           .commandBufferCount = count,
                           .pCommandBuffers = buffers};
    CHECK(vkQueueSubmit(host->queue, 1, &submit, VK_NULL_HANDLE));
}
