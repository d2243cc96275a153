// Usage, from this folder: selftest CASE [faulty]
// Each case is a correct program, which `faulty` breaks in one place.
#include <algorithm>
#include <csignal>
#include <thread>

#include "host.h"

namespace {

struct Case {
    const char* name;
    void (*run)(bool faulty);
};

struct alignas(16) Nested {
    bool unused;
    unsigned long long number;
    struct {
        int count;
        CUdeviceptr values;
    } spans[2];
    alignas(16) double scale[4];
    CUdeviceptr out;
};

void nested_argument(bool faulty) {
    double values[] = {1, 2, 3, 4}, result;
    CUdeviceptr in = device_memory(sizeof values), out = device_memory(sizeof result);
    check(cuMemcpyHtoDAsync_v2(in, values, sizeof values, nullptr));
    if (faulty) in = reinterpret_cast<CUdeviceptr>(values);
    // A number that happens to equal a device address must arrive unchanged.
    launch("nested", 1, 1, nullptr, Nested{true, out, {{0, 0}, {2, in}}, {0, 0, 0, 10}, out});
    check(cuMemcpyDtoHAsync_v2(&result, out, sizeof result, nullptr));
    expect(result == 40.0 + out);
}

std::vector<int> arrival_order() {
    CUdeviceptr out = device_memory(), counter = device_memory(4);
    check(cuMemsetD8Async(counter, 0, 4, nullptr));
    launch("arrival_order", blocks, block, nullptr, out, counter);
    return download(out);
}

void poke(int index) {
    launch("poke", 1, 1, nullptr, device_memory(1001 * sizeof(int)), index);
    check(cuCtxSynchronize());
}

void exit_from_handler(int) {
    fputs("the earlier handler ran\n", stderr);
    _Exit(1);
}

// clang-format off
const Case cases[] = {
    {"write_overrun", [](bool faulty) { poke(1000 + faulty); }},
    {"write_underrun", [](bool faulty) { poke(-faulty); }},
    {"read_overrun", [](bool faulty) {
        launch("peek", 1, 1, nullptr, device_memory(12), 2 + faulty, device_memory());
        check(cuCtxSynchronize());
    }},
    {"overrun_on_another_thread", [](bool faulty) {
        std::thread([&] { use_device(0); poke(1000 + faulty); }).join();
    }},
    {"handler_installed_later", [](bool faulty) {
        signal(SIGSEGV, exit_from_handler);
        poke(1000 + faulty);
    }},
    {"host_crash_is_passed_on", [](bool faulty) {
        signal(SIGSEGV, exit_from_handler);
        poke(0);
        int* freed = pinned_memory();
        if (faulty) check(cuMemFreeHost(freed));
        *freed = 1;
    }},
    {"device_poison", [](bool faulty) {
        CUdeviceptr out = device_memory();
        if (!faulty) check(cuMemsetD8Async(out, 0, bytes, nullptr));
        expect_all(out, 0);
    }},
    {"pinned_poison", [](bool faulty) {
        int* host = pinned_memory();
        if (!faulty) host[7] = 0;
        expect(host[7] == 0);
    }},
    {"host_dereference", [](bool faulty) {
        *(faulty ? reinterpret_cast<int*>(device_memory()) : pinned_memory()) = 1;
    }},
    {"host_pointer_argument", [](bool faulty) {
        fill(faulty ? reinterpret_cast<CUdeviceptr>(pinned_memory()) : device_memory(), 1);
    }},
    {"host_pointer_in_struct", nested_argument},
    {"misaligned_argument", [](bool faulty) {
        launch("peek", 1, 1, nullptr, device_memory() + (faulty ? 2 : 4), 0, device_memory());
    }},
    {"odd_sized_vector_store", [](bool faulty) {
        launch("vector_store", 1, 1, nullptr, device_memory(faulty ? 12 : 20));
        check(cuCtxSynchronize());
    }},
    {"host_pointer_as_device_side", [](bool faulty) {
        download(faulty ? reinterpret_cast<CUdeviceptr>(pinned_memory()) : device_memory());
    }},
    {"device_pointer_as_host_side", [](bool faulty) {
        void* from = faulty ? reinterpret_cast<void*>(device_memory()) : pinned_memory();
        check(cuMemcpyHtoDAsync_v2(device_memory(), from, bytes, nullptr));
    }},
    {"device_copy_range", [](bool faulty) { download(device_memory() + faulty); }},
    {"pinned_copy_range", [](bool faulty) {
        check(cuMemcpyDtoHAsync_v2(pinned_memory() + faulty, device_memory(), bytes, nullptr));
    }},
    {"overlapping_copy", [](bool faulty) {
        CUdeviceptr both = device_memory();
        check(cuMemcpyDtoDAsync_v2(both, both + 8, 8 + faulty, nullptr));
    }},
    {"use_after_free", [](bool faulty) {
        CUdeviceptr out = device_memory();
        fill(out, 1);
        check(cuMemFree_v2(out));
        fill(faulty ? out : device_memory(), 1);
        check(cuCtxSynchronize());
    }},
    {"empty_allocation", [](bool faulty) { device_memory(!faulty); }},
    {"memory_of_another_device", [](bool faulty) {
        CUdeviceptr first = device_memory();
        use_device(1);
        fill(faulty ? first : device_memory(), 1);
    }},
    {"stream_of_another_device", [](bool faulty) {
        CUstream first = new_stream();
        use_device(1);
        fill(device_memory(), 1, faulty ? first : new_stream());
    }},
    {"destroyed_stream", [](bool faulty) {
        CUstream stream = new_stream();
        if (faulty) check(cuStreamDestroy_v2(stream));
        check(cuStreamSynchronize(stream));
    }},
    {"no_context", [](bool faulty) {
        std::thread([&] { if (!faulty) use_device(0); device_memory(); }).join();
    }},
    {"released_context", [](bool faulty) {
        CUdeviceptr memory = device_memory();
        fill(memory, 1);
        if (!faulty) use_device(0);
        check(cuDevicePrimaryCtxRelease_v2(0));
        check(cuMemFree_v2(memory));
    }},
    {"empty_grid", [](bool faulty) { launch("bounded", !faulty, 1, nullptr); }},
    {"block_limit", [](bool faulty) {
        CUdeviceptr out = device_memory();
        launch("fill", 1, 1024 + faulty, nullptr, out, n, 1);
        expect_all(out, 1);
    }},
    {"launch_bounds", [](bool faulty) { launch("bounded", 1, 2 * block + faulty, nullptr); }},
    {"mangled_name", [](bool faulty) { kernel(faulty ? "mangled" : "bounded"); }},
    {"block_order", [](bool faulty) {
        std::vector<int> order = arrival_order();
        auto by_block = [](int a, int b) { return a / block < b / block; };
        if (!faulty) std::sort(order.begin(), order.end());
        expect(std::is_sorted(order.begin(), order.end(), by_block));
    }},
    {"missing_synchronise", [](bool faulty) {
        CUstream stream = new_stream();
        CUdeviceptr out = device_memory();
        int* host = pinned_memory();
        fill(out, 1, stream);
        check(cuMemcpyDtoHAsync_v2(host, out, bytes, stream));
        check(cuStreamSynchronize(faulty ? new_stream() : stream));
        expect(host[0] == 1);
    }},
    {"event_recorded_too_soon", [](bool faulty) {
        CUdeviceptr out = device_memory();
        int* host = pinned_memory();
        fill(out, 1);
        CUevent early = record(nullptr);
        check(cuMemcpyDtoHAsync_v2(host, out, bytes, nullptr));
        check(cuEventSynchronize(faulty ? early : record(nullptr)));
        expect(host[0] == 1);
    }},
    {"missing_stream_wait", [](bool faulty) {
        CUstream producer = new_stream(), consumer = new_stream();
        CUdeviceptr out = device_memory();
        fill(out, 1, producer);
        CUevent event = record(producer);
        if (!faulty) check(cuStreamWaitEvent(consumer, event, 0));
        // Neither a later record nor destruction may change what the wait means.
        fill(out, 2, producer);
        check(cuEventRecord(event, producer));
        check(cuEventDestroy_v2(event));
        expect_all(out, 1, consumer);
    }},
    {"missing_wait_before_a_join", [](bool faulty) {
        CUstream first = new_stream(), second = new_stream();
        CUdeviceptr out = device_memory();
        for (int step = 0; step < 20; ++step) {
            fill(out, -1, first);
            if (!faulty) check(cuStreamWaitEvent(second, record(first), 0));
            fill(out, step, second);
            check(cuCtxSynchronize());
            expect_all(out, step);
        }
    }},
    {"null_stream_order", [](bool faulty) {
        CUstream stream = new_stream(faulty ? CU_STREAM_NON_BLOCKING : 0);
        CUdeviceptr out = device_memory();
        fill(out, 1, stream);
        expect_all(out, 1);
        fill(out, 2);
        expect_all(out, 2, stream);
    }},
    {"free_is_no_synchronise", [](bool faulty) {
        CUdeviceptr out = device_memory();
        fill(out, 1, new_stream());
        check(faulty ? cuMemFree_v2(device_memory()) : cuCtxSynchronize());
        expect_all(out, 1);
    }},
    {"pinned_source_reused", [](bool faulty) {
        std::vector<int> pageable(n);
        int* host = faulty ? pinned_memory() : pageable.data();
        CUdeviceptr out = device_memory();
        std::fill_n(host, n, 1);
        check(cuMemcpyHtoDAsync_v2(out, host, bytes, nullptr));
        std::fill_n(host, n, 2);
        expect_all(out, 1);
    }},
    {"pinned_source_written_late", [](bool faulty) {
        int* host = pinned_memory();
        CUdeviceptr out = device_memory();
        for (int step = 0; step < 20; ++step) {
            if (!faulty) std::fill_n(host, n, step);
            check(cuMemcpyHtoDAsync_v2(out, host, bytes, nullptr));
            if (faulty) std::fill_n(host, n, step);
            expect_all(out, step);
        }
    }},
    {"long_queue", [](bool) {
        CUdeviceptr out = device_memory();
        for (int step = 0; step < 200000; ++step) check(cuMemsetD8Async(out, step, 4, nullptr));
        fill(out, 1);
        expect_all(out, 1);
    }},
    {"unknown_option", [](bool faulty) {
        compile("", {"-arch=sm_80", faulty ? "-O3" : "-lineinfo"});
    }},
    {"unknown_architecture", [](bool faulty) {
        compile("", {faulty ? "-arch=sm_81" : "-arch=sm_80"});
    }},
    {"other_architecture", [](bool faulty) {
        load(compile("", {faulty ? "-arch=sm_75" : "-arch=sm_80"}));
    }},
    {"virtual_architecture", [](bool faulty) {
        load(compile("", {faulty ? "-arch=compute_80" : "-arch=sm_80"}));
    }},
    {"system_header", [](bool faulty) {
        compile(faulty ? "#include <stdint.h>" : "", {"-arch=sm_80"});
    }},
    {"print_order", [](bool) { for (int id : arrival_order()) printf("%d\n", id); }},
    {"print_devices", [](bool) {
        int count;
        check(cuDeviceGetCount(&count));
        for (int device = 0; device < count; ++device) {
            char name[64];
            check(cuDeviceGetName(name, sizeof name, device));
            puts(name);
        }
    }},
    {"round_trip", [](bool) {
        CUdeviceptr first = device_memory(), second = device_memory();
        CUstream stream = new_stream();
        int* host = pinned_memory();
        fill(first, 1, stream);
        check(cuMemcpyDtoDAsync_v2(second, first, bytes, stream));
        check(cuMemcpyDtoHAsync_v2(host, second, 8, stream));
        check(cuMemcpyHtoDAsync_v2(first, host, 4, stream));
        check(cuStreamSynchronize(stream));
        expect_all(first, 1);
        check(cuMemFree_v2(first));
        device_memory();
    }},
};
// clang-format on

// Any other name is that of a kernel which should write 1 for every thread.
void kernel_case(const char* name, bool faulty) {
    CUdeviceptr out = device_memory(bytes + 4);
    check(cuMemsetD8Async(out, 0, bytes + 4, nullptr));
    launch(name, blocks, block, nullptr, out, int{faulty});
    expect_all(out, 1);
}

}  // namespace

int main(int count, char** words) {
    if (count < 2) fail("usage: selftest CASE [faulty]");
    check(cuInit(0));
    use_device(0);
    auto named = [&](const Case& one) { return one.name == std::string(words[1]); };
    const Case* found = std::find_if(std::begin(cases), std::end(cases), named);
    found == std::end(cases) ? kernel_case(words[1], count > 2) : found->run(count > 2);
}
