// Describes a kernel to the driver from its type: how to call it, and where its pointers are.
#pragma once

#include "abi.h"

// Placement new, without <new>.
inline void* operator new(unsigned long, fake_gpu::Parameter, void* place) { return place; }

namespace fake_gpu {

template <bool>
struct Require {};
template <>
struct Require<true> {
    using Met = int;
};

template <int... I>
struct Indices {};
template <int N>
using IndicesBelow = Indices<__integer_pack(N)...>;

template <class T>
constexpr unsigned target_alignment = alignof(T);
template <>
constexpr unsigned target_alignment<const volatile void> = 1;

template <class T>
struct Marked {
    static T value() { return T(); }
};
template <class T>
struct Marked<T*> {
    static T* value() {
        return reinterpret_cast<T*>(pointer_mark + target_alignment<const volatile T>);
    }
};

// Initialises any member but an aggregate. Brace elision therefore spreads a list of these over
// nested structs and arrays, one for each leaf.
template <int>
struct Leaf {
    template <class T, typename Require<!__is_aggregate(T) || __is_empty(T)>::Met = 0>
    operator T() const {
        return Marked<T>::value();
    }
};

template <class T>
struct Holder {
    T value;
};

template <class T, int... I>
constexpr auto takes(Indices<I...>, int) -> decltype(Holder<T>{Leaf<I>()...}, true) {
    return true;
}
template <class T, class Any>
constexpr bool takes(Any, long) {
    return false;
}

template <class T, int Least = 0, int Most = sizeof(T)>
constexpr int leaf_count() {
    constexpr int middle = (Least + Most + 1) / 2;
    if constexpr (Least == Most) {
        return Least;
    } else if constexpr (takes<T>(IndicesBelow<middle>(), 0)) {
        return leaf_count<T, middle, Most>();
    } else {
        return leaf_count<T, Least, middle - 1>();
    }
}

template <class T, int... I>
Parameter describe(Indices<I...>) {
    alignas(T) static char layout[sizeof(T)];
    new (Parameter(), layout) Holder<T>{Leaf<I>()...};
    return {sizeof(T), layout};
}

template <auto Kernel, class... A, int... I>
KernelEntry entry(const char* name, unsigned max_threads, void (*)(A...), Indices<I...>) {
    static_assert((sizeof(A) + ... + 0) <= 4096, "a kernel takes at most 4096 bytes of arguments");
    static const Parameter parameters[] = {describe<A>(IndicesBelow<leaf_count<A>()>())..., {}};
    auto call = [](void* const* arguments) { Kernel(*static_cast<A*>(arguments[I])...); };
    return {name, reinterpret_cast<const void*>(Kernel), call, max_threads, parameters};
}

template <class... A>
IndicesBelow<sizeof...(A)> parameter_indices(void (*)(A...));

// Takes the arguments of __launch_bounds__, if there were any.
template <auto Kernel>
KernelEntry entry(const char* name, unsigned max_threads = 1024, unsigned = 0) {
    return entry<Kernel>(name, max_threads, Kernel, decltype(parameter_indices(Kernel))());
}

// The loader allocates a library's thread-local segment on first use.
inline void* touch_shared() {
    static thread_local char anchor;
    return &anchor;
}

}  // namespace fake_gpu
