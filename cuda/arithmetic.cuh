// Elementary functions and random numbers, operation for operation as in src/numeric.
//
// With --fmad=false and only correctly rounded operations, a GPU gives the very bits of a CPU.
#pragma once
#include "common.cuh"

constexpr double ROUNDER = 1.5 * 4503599627370496.0;
constexpr double LN_2 = 0.6931471805599453;

struct Vector {
    double x, y, z;
};

DEVICE u64 bits_of(double value) { return (u64)__double_as_longlong(value); }
DEVICE double from_bits(u64 bits) { return __longlong_as_double((i64)bits); }

DEVICE Vector vector_of(const Vector4& point) { return {point.x, point.y, point.z}; }
DEVICE Vector operator+(Vector a, Vector b) { return {a.x + b.x, a.y + b.y, a.z + b.z}; }
DEVICE Vector operator-(Vector a, Vector b) { return {a.x - b.x, a.y - b.y, a.z - b.z}; }
DEVICE Vector operator*(Vector a, double factor) { return {a.x * factor, a.y * factor, a.z * factor}; }
DEVICE Vector operator-(const Vector4& a, const Vector4& b) { return vector_of(a) - vector_of(b); }
DEVICE Vector4 point_of(Vector v, double w) { return {v.x, v.y, v.z, w}; }
DEVICE double norm_squared(Vector v) { return fma(v.z, v.z, fma(v.y, v.y, v.x * v.x)); }

// xx, xy, xz, yy, yz and zz
struct Tensor {
    double parts[6];
};

DEVICE Tensor outer(Vector a, Vector b) { return {{a.x * b.x, a.x * b.y, a.x * b.z, a.y * b.y, a.y * b.z, a.z * b.z}}; }

// base + v*factor, with one rounding.
DEVICE Vector plus_product(Vector base, Vector v, double factor) {
    return {fma(v.x, factor, base.x), fma(v.y, factor, base.y), fma(v.z, factor, base.z)};
}

// The nearest point of a grid to a*b.
DEVICE double round_product(double a, double b, double rounder) { return fma(a, b, rounder) - rounder; }

DEVICE Vector round_product(Vector a, double b, double rounder) {
    return {round_product(a.x, b, rounder), round_product(a.y, b, rounder), round_product(a.z, b, rounder)};
}

template <int N>
constexpr double FACTORIAL = N * FACTORIAL<N - 1>;
template <>
constexpr double FACTORIAL<0> = 1.0;

// 1/ORDER! + x/(ORDER + STRIDE)! + ..., to so many TERMS.
template <int ORDER, int STRIDE, int TERMS>
DEVICE double taylor(double x) {
    constexpr double coefficient = 1.0 / FACTORIAL<ORDER>;
    if constexpr (TERMS == 1) {
        return coefficient;
    } else {
        return fma(taylor<ORDER + STRIDE, STRIDE, TERMS - 1>(x), x, coefficient);
    }
}

DEVICE double exponential(double x) {
    // e^x = 2^k * e^r, with k whole and |r| <= ln(2)/2
    x = fmin(fmax(x, -340.0), 340.0);
    const double shifted = fma(x, 1.4426950408889634, ROUNDER), k = shifted - ROUNDER;
    const double r = fma(k, -2.3190468138462996e-17, fma(k, -LN_2, x));
    return taylor<0, 1, 14>(r) * from_bits((bits_of(shifted) + 1023) << 52);
}

// 1 + x/3 + x^2/5 + ...
DEVICE double odd_series(double x) {
    double series = 1.0 / 21;
#pragma unroll
    for (int odd = 19; odd > 0; odd -= 2) series = fma(series, x, 1.0 / odd);
    return series;
}

// The angle from 0 to pi that has this sine and cosine.
DEVICE double angle_from(double sine, double cosine) {
    // The tangent of half the acute angle, halved twice more; atan t = t - t^3/3 + t^5/5 - ...
    double tangent = sine / (fabs(cosine) + 1.0);
#pragma unroll
    for (int halving = 0; halving < 2; ++halving) tangent /= sqrt(fma(tangent, tangent, 1.0)) + 1.0;
    const double acute = tangent * 8.0 * odd_series(-(tangent * tangent));
    return cosine < 0.0 ? -acute + 3.141592653589793 : acute;
}

DEVICE double logarithm(double x) {
    // x = 2^k * m with m near 1; ln m = 2 (s + s^3/3 + s^5/5 + ...), s = (m - 1)/(m + 1)
    const int k = (int)(bits_of(x * 1.4142135623730951) >> 52) - 1023;
    const double m = from_bits(bits_of(x) - ((u64)(i64)k << 52)), s = (m - 1.0) / (m + 1.0);
    return fma((double)k, LN_2, (s + s) * odd_series(s * s));
}

// Philox-4x32-10, of a particle and a step.
DEVICE void philox(u64 id, u64 step, u32 key_0, u32 key_1, u32 (&words)[4]) {
    u32 a = (u32)id, b = (u32)(id >> 32), c = (u32)step, d = (u32)(step >> 32);
#pragma unroll
    for (int round = 0; round < 10; ++round) {
        const u64 first = (u64)a * 0xd2511f53u, second = (u64)c * 0xcd9e8d57u;
        a = (u32)(second >> 32) ^ b ^ key_0;
        b = (u32)second;
        c = (u32)(first >> 32) ^ d ^ key_1;
        d = (u32)first;
        key_0 += 0x9e3779b9u;
        key_1 += 0xbb67ae85u;
    }
    words[0] = a, words[1] = b, words[2] = c, words[3] = d;
}

// Two standard normal numbers, as x and y.
DEVICE Vector box_muller(u32 first, u32 second) {
    constexpr double STEP = 1.0 / 4294967296.0;
    const double radius = sqrt(logarithm(fma((double)first, STEP, STEP / 2)) * -2.0);
    // The series converge fast for a quarter of the angle, which is then doubled twice.
    const double angle = fma((double)second, STEP, STEP / 2 - 0.5) * 1.5707963267948966;
    double sine = angle * taylor<1, 2, 8>(-(angle * angle)), cosine = taylor<0, 2, 9>(-(angle * angle));
#pragma unroll
    for (int doubling = 0; doubling < 2; ++doubling) {
        const double doubled_sine = (sine + sine) * cosine;
        cosine = (cosine - sine) * (cosine + sine);
        sine = doubled_sine;
    }
    return {radius * cosine, radius * sine, 0.0};
}

DEVICE Vector normals(u64 id, u64 step, u32 key_0, u32 key_1) {
    u32 words[4];
    philox(id, step, key_0, key_1, words);
    const Vector first = box_muller(words[0], words[1]);
    return {first.x, first.y, box_muller(words[2], words[3]).x};
}
