// Quaternions and free rotation, operation for operation as in src/backend/cpu/rigid/rotation.rs.
#pragma once
#include "arithmetic.cuh"

struct Quaternion {
    double w;
    Vector u;
};

DEVICE Vector cross(Vector a, Vector b) { return {a.y * b.z - a.z * b.y, a.z * b.x - a.x * b.z, a.x * b.y - a.y * b.x}; }

DEVICE Vector rotated(Quaternion q, Vector vector) {
    const Vector once = cross(q.u, vector), twice = once + once;
    return vector + twice * q.w + cross(q.u, twice);
}

DEVICE Quaternion product(Quaternion p, Quaternion q) {
    return {p.w * q.w - fma(p.u.z, q.u.z, fma(p.u.y, q.u.y, p.u.x * q.u.x)),
            plus_product(plus_product(cross(p.u, q.u), p.u, q.w), q.u, p.w)};
}

// cos(angle/2) and sin(angle/2)/angle, from tan(angle/4) to third order.
struct HalfAngle {
    double cosine, sine_per_angle;
};

DEVICE HalfAngle half_angle(double square) {
    const double tangent_per_angle = fma(square, 1.0 / 192.0, 0.25);
    const double tangent_squared = square * tangent_per_angle * tangent_per_angle;
    const double inverse = 1.0 / (tangent_squared + 1.0);
    return {(-tangent_squared + 1.0) * inverse, (tangent_per_angle + tangent_per_angle) * inverse};
}

// Turns the body about its own axis K, and its angular momentum the other way.
template <double Vector::*K, double Vector::*I, double Vector::*J>
DEVICE void turn_about(double angle, Quaternion& q, Vector& momentum) {
    const HalfAngle half = half_angle(angle * angle);
    const double c = half.cosine, s = half.sine_per_angle * angle;
    const Quaternion old = q;
    q.w = fma(old.w, c, -(old.u.*K * s));
    q.u.*K = fma(old.u.*K, c, old.w * s);
    q.u.*I = fma(old.u.*I, c, old.u.*J * s);
    q.u.*J = fma(old.u.*J, c, -(old.u.*I * s));
    const double cosine = (c - s) * (c + s), sine = (s + s) * c;
    const Vector before = momentum;
    momentum.*I = fma(before.*I, cosine, before.*J * sine);
    momentum.*J = fma(before.*J, cosine, -(before.*I * sine));
}

// `mobility` is 1/I, or 0 for a frozen axis.
DEVICE Quaternion fly(Quaternion q, Vector& momentum, Vector mobility, double dt, bool flat) {
    const double least = fmin(fmin(mobility.x, mobility.y), mobility.z);
    const Vector common = least > 0.0 ? Vector{least, least, least} : mobility, rates = (mobility - common) * dt;
    const Vector angles = {momentum.x * (common.x * dt), momentum.y * (common.y * dt), momentum.z * (common.z * dt)};
    const HalfAngle half = half_angle(norm_squared(angles));
    q = product(q, {half.cosine, angles * half.sine_per_angle});
    if (!flat) {
        turn_about<&Vector::x, &Vector::y, &Vector::z>(momentum.x * rates.x * 0.5, q, momentum);
        turn_about<&Vector::y, &Vector::z, &Vector::x>(momentum.y * rates.y * 0.5, q, momentum);
        turn_about<&Vector::z, &Vector::x, &Vector::y>(momentum.z * rates.z, q, momentum);
        turn_about<&Vector::y, &Vector::z, &Vector::x>(momentum.y * rates.y * 0.5, q, momentum);
        turn_about<&Vector::x, &Vector::y, &Vector::z>(momentum.x * rates.x * 0.5, q, momentum);
    }
    const double correction = fma(fma(q.w, q.w, norm_squared(q.u)), -0.5, 1.5);
    return {q.w * correction, q.u * correction};
}
