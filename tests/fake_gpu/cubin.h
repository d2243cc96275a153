// What the stand-in NVRTC hands to the stand-in driver in place of machine code.
#pragma once

namespace fake_gpu {

// Holds a NUL, as a real cubin does, so that treating it as text breaks it.
constexpr char cubin_magic[12] = "\177ELF\0fake";

struct Cubin {
    char magic[sizeof cubin_magic];
    int arch;
    char library[4096];
};

}  // namespace fake_gpu
