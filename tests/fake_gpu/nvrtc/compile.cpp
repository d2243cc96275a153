// Compiles kernel source with g++ into a cache of shared objects.
#include <dlfcn.h>
#include <fcntl.h>
#include <spawn.h>
#include <sys/file.h>
#include <sys/wait.h>

#include <filesystem>
#include <fstream>
#include <sstream>

#include "../report.h"
#include "program.h"

namespace fake_gpu {
namespace {

namespace fs = std::filesystem;
using Words = std::vector<std::string>;

// Named after a hash of the stand-in's sources and the compiler, so the cache key can omit both.
fs::path build_folder() {
    Dl_info library;
    dladdr(reinterpret_cast<void*>(&build_folder), &library);
    return fs::absolute(library.dli_fname).parent_path().parent_path();
}

std::string read_text(const fs::path& path) {
    std::ostringstream text;
    text << std::ifstream(path).rdbuf();
    return text.str();
}

void write_text(const fs::path& path, const std::string& text) {
    fs::create_directories(path.parent_path());
    if (!(std::ofstream(path) << text << std::flush)) {
        die(exit_bad_setup, "cannot write %s", path.c_str());
    }
}

Words compiler_flags(const Options& options) {
    Words flags = {"-std=" + options.standard, "-O2", "-nostdinc", "-fPIC", "-fvisibility=hidden",
                   "-fno-gnu-unique", "-fno-exceptions", "-fno-rtti", "-fno-threadsafe-statics",
                   "-fno-builtin", "-fno-math-errno", "-fno-strict-aliasing", "-fwrapv",
                   "-Werror=vla", "-Werror=return-type",
                   // Guard pages do not reach shared and local arrays.
                   "-fsanitize=bounds-strict", "-fsanitize-undefined-trap-on-error",
                   // Or a shared array that nothing writes would read as zero, not as poison.
                   "-fno-ipa-reference-addressable",
                   // So that leaving out --fmad=false changes bits here too.
                   options.fmad ? "-ffp-contract=fast" : "-ffp-contract=off",
                   "-D__CUDA_ARCH__=" + std::to_string(10 * options.arch)};
#ifdef __x86_64__
    // An allocation ends at its guard page, so its start is only as aligned as its size.
    if (__builtin_cpu_supports("fma")) {
        flags.insert(flags.end(), {"-mfma", "-Wa,-muse-unaligned-vector-move"});
    }
#endif
    flags.insert(flags.end(), options.preprocessor.begin(), options.preprocessor.end());
    return flags;
}

std::string cache_key(const std::vector<Source>& sources, const Words& flags) {
    std::string all;
    for (const Source& source : sources) all += source.name + '\0' + source.text + '\0';
    for (const std::string& flag : flags) all += flag + '\0';
    return std::to_string(std::hash<std::string>()(all));
}

// posix_spawn, because fork is not safe among MPI's threads and registered memory.
bool run_compiler(Words words, const Words& flags, const fs::path& folder, std::string& log) {
    words.insert(words.end(), flags.begin(), flags.end());
    words.insert(words.begin(), {"g++", "-I", folder / "include", "-include",
                                 build_folder() / "kernel/prelude.h"});
    std::vector<char*> argv;
    for (std::string& word : words) argv.push_back(word.data());
    argv.push_back(nullptr);

    fs::path output = folder / "log";
    posix_spawn_file_actions_t actions;
    posix_spawn_file_actions_init(&actions);
    posix_spawn_file_actions_addopen(&actions, STDERR_FILENO, output.c_str(),
                                     O_WRONLY | O_CREAT | O_TRUNC, 0644);
    pid_t child;
    int error = posix_spawnp(&child, "g++", &actions, nullptr, argv.data(), environ);
    posix_spawn_file_actions_destroy(&actions);
    if (error) die(exit_bad_setup, "cannot run g++: %s", strerror(error));

    int status = -1;
    while (waitpid(child, &status, 0) < 0 && errno == EINTR) continue;
    // Warnings are left to the real NVRTC: g++'s are about another language.
    if (status != 0) log += read_text(output);
    return status == 0;
}

std::string include(const fs::path& path) { return "#include \"" + path.string() + "\"\n"; }

// NVRTC matches header names literally, never relative to the including file. So the texts go
// in a folder of their own, and only one-line forwarders bear the names.
void lay_out(const std::vector<Source>& sources, const fs::path& folder) {
    for (size_t i = 0; i < sources.size(); ++i) {
        const auto& [name, text] = sources[i];
        fs::path file = folder / "text" / std::to_string(i);
        write_text(file, "#line 1 \"" + name + "\"\n" + text + "\n");
        if (i == 0) continue;
        if (name.empty() || name[0] == '/' || name.find("..") != name.npos) {
            die(exit_bad_setup, "header name \"%s\": only plain relative paths work", name.c_str());
        }
        write_text(folder / "include" / name, include(file));
    }
}

bool build(const Words& flags, const fs::path& folder, std::string& log) {
    fs::path unit = folder / "unit.cpp", scanned = folder / "scanned";
    std::string text = include(build_folder() / "kernel/entry.h") + include(folder / "text/0");
    write_text(unit, text);
    if (!run_compiler({"-E", "-P", "-DFAKE_GPU_SCAN", unit, "-o", scanned}, flags, folder, log)) {
        return false;
    }
    write_text(unit, text + kernel_table(read_text(scanned)));
    // Symbolic, so that a kernel named like a function of libc is still the one called.
    return run_compiler({"-shared", "-Wl,-Bsymbolic,-z,defs", unit, "-o", folder / "module.so"},
                        flags, folder, log);
}

}  // namespace

std::string compile(const std::vector<Source>& sources, const Options& options, std::string& log) {
    Words flags = compiler_flags(options);
    fs::path folder = build_folder() / "cache" / cache_key(sources, flags);
    std::string library = folder.string() + ".so";
    if (fs::exists(library)) return library;

    fs::create_directories(folder.parent_path());
    int lock = open((folder.string() + ".lock").c_str(), O_RDWR | O_CREAT | O_CLOEXEC, 0644);
    if (lock < 0) die(exit_bad_setup, "cannot lock %s: %s", folder.c_str(), strerror(errno));
    while (flock(lock, LOCK_EX) < 0 && errno == EINTR) continue;
    if (!fs::exists(library)) {
        lay_out(sources, folder);
        if (build(flags, folder, log)) fs::rename(folder / "module.so", library);
        fs::remove_all(folder);
    }
    close(lock);
    return fs::exists(library) ? library : "";
}

}  // namespace fake_gpu
