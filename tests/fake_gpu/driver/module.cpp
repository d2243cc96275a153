#include "module.h"

#include <dlfcn.h>
#include <link.h>

#include <cstring>

#include "../cubin.h"
#include "call.h"
#include "settings.h"
#include "stream.h"

namespace fake_gpu {
namespace {

auto& modules = immortal<Handles<CUmodule, Module>>();
auto& functions = immortal<Handles<CUfunction, Function>>();

size_t thread_local_bytes(void* library) {
    struct Search {
        size_t id, bytes;
    } search{};
    dlinfo(library, RTLD_DI_TLS_MODID, &search.id);
    auto visit = [](dl_phdr_info* info, size_t, void* data) {
        auto& [id, bytes] = *static_cast<Search*>(data);
        for (int i = 0; info->dlpi_tls_modid == id && i < info->dlpi_phnum; ++i) {
            if (info->dlpi_phdr[i].p_type == PT_TLS) bytes = info->dlpi_phdr[i].p_memsz;
        }
        return 0;
    };
    dl_iterate_phdr(visit, &search);
    return search.bytes;
}

Cubin read_cubin(const void* image) {
    if (!image) refuse(CUDA_ERROR_INVALID_VALUE, "the image is null");
    // Byte by byte, since some other image may be shorter than the magic.
    for (size_t i = 0; i < sizeof cubin_magic; ++i) {
        if (static_cast<const char*>(image)[i] != cubin_magic[i]) {
            refuse(CUDA_ERROR_INVALID_IMAGE, "the image is not a cubin from the stand-in NVRTC");
        }
    }
    Cubin cubin;
    memcpy(&cubin, image, sizeof cubin);
    // A cubin runs on its own major version, from its minor version up.
    int arch = settings().arch;
    if (cubin.arch / 10 != arch / 10 || cubin.arch > arch) {
        refuse(CUDA_ERROR_NO_BINARY_FOR_GPU, "a cubin for sm_%d cannot run on sm_%d", cubin.arch,
               arch);
    }
    return cubin;
}

void unload(const Module& module) {
    finish_users(&module);
    functions.erase_if([&](const Function& function) { return function.module == &module; });
    dlclose(module.library);
}

}  // namespace

void* Module::shared_memory() const {
    entry->touch_shared();
    void* start = nullptr;
    dlinfo(library, RTLD_DI_TLS_DATA, &start);
    return start;
}

const Function& function_of(CUfunction handle) { return functions.get(handle, "function"); }

void drop_modules(int device) {
    modules.erase_if([&](const Module& module) {
        if (module.device == device) unload(module);
        return module.device == device;
    });
}

}  // namespace fake_gpu

using namespace fake_gpu;

CUresult cuModuleLoadData(CUmodule* module, const void* image) {
    return guarded(__func__, Needs::context, [&] {
        void* library = dlopen(read_cubin(image).library, RTLD_NOW | RTLD_LOCAL);
        if (!library) refuse(CUDA_ERROR_INVALID_IMAGE, "%s", dlerror());
        auto entry = static_cast<const ModuleEntry*>(dlsym(library, "fake_gpu_module"));
        output(module) =
            modules.add({current_device(), library, entry, thread_local_bytes(library)});
    });
}

CUresult cuModuleUnload(CUmodule module) {
    return guarded(__func__, Needs::context, [&] {
        unload(modules.get(module, "module"));
        modules.live.erase(module);
    });
}

CUresult cuModuleGetFunction(CUfunction* function, CUmodule handle, const char* name) {
    return guarded(__func__, Needs::context, [&] {
        const Module& module = modules.get(handle, "module");
        if (!name) refuse(CUDA_ERROR_INVALID_VALUE, "the name is null");
        // By symbol, so that a kernel without extern "C" is as hard to find as on a GPU.
        const void* address = dlsym(module.library, name);
        for (const KernelEntry* kernel = module.entry->kernels; kernel->name; ++kernel) {
            if (kernel->address != address) continue;
            output(function) = functions.add({module.device, &module, kernel});
            return;
        }
        refuse(CUDA_ERROR_NOT_FOUND, "there is no extern \"C\" kernel named %s", name);
    });
}
