// SPDX-License-Identifier: GPL-3.0-or-later
#include "coding/convolutional.h"

#include "dsp/simd.h"

namespace gr::coexist::convolutional {
namespace {

constexpr Index half = states / 2;
constexpr float never = -1e6F;
constexpr auto first_signs = branch_signs<float>(0);
constexpr auto second_signs = branch_signs<float>(1);

using Likelihoods = std::array<float, states>;

COEXIST_INLINE float larger(float a, float b) {
    return a > b ? a : b;
}

Likelihoods boundary(bool known) {
    Likelihoods values{};
    std::fill(values.begin() + 1, values.end(), known ? never : 0);
    return values;
}

COEXIST_SIMD void forward(const std::int16_t* ratios, Index count, Likelihoods* before) {
    for (Index at = 0; at + 1 < count; ++at) {
        const float first = ratios[2 * at];
        const float second = ratios[2 * at + 1];
        const float* from = before[at].data();
        float* to = before[at + 1].data();
#pragma omp simd
        for (Index i = 0; i < half; ++i) {
            const float branch = first_signs[i] * first + second_signs[i] * second;
            to[2 * i] = larger(from[i] + branch, from[i + half] - branch);
            to[2 * i + 1] = larger(from[i] - branch, from[i + half] + branch);
        }
    }
}

COEXIST_SIMD void backward(const std::int16_t* ratios, Index count, const Likelihoods* before,
                           Likelihoods after, float* out) {
    for (Index at = count - 1; at >= 0; --at) {
        const float first = ratios[2 * at];
        const float second = ratios[2 * at + 1];
        const float* from = before[at].data();
        Likelihoods earlier;
        // The best paths on which the first coded bit is 0 or 1, and the second.
        float zero_a = 2 * never;
        float one_a = zero_a;
        float zero_b = zero_a;
        float one_b = zero_a;
#pragma omp simd reduction(max : zero_a, one_a, zero_b, one_b)
        for (Index i = 0; i < half; ++i) {
            const float branch = first_signs[i] * first + second_signs[i] * second;
            const float even = after[2 * i];
            const float odd = after[2 * i + 1];
            const float same = larger(from[i] + even, from[i + half] + odd) + branch;
            const float opposite = larger(from[i] + odd, from[i + half] + even) - branch;
            one_a = larger(one_a, first_signs[i] > 0 ? same : opposite);
            zero_a = larger(zero_a, first_signs[i] > 0 ? opposite : same);
            one_b = larger(one_b, second_signs[i] > 0 ? same : opposite);
            zero_b = larger(zero_b, second_signs[i] > 0 ? opposite : same);
            earlier[i] = larger(even + branch, odd - branch);
            earlier[i + half] = larger(even - branch, odd + branch);
        }
        after = earlier;
        // A branch metric adds or subtracts the whole ratio, so the difference is twice the LLR.
        out[2 * at] = ((one_a - zero_a) / 2 - first) / ratio_scale;
        out[2 * at + 1] = ((one_b - zero_b) / 2 - second) / ratio_scale;
    }
}

} // namespace

std::vector<float> extrinsic(const Ratios& ratios, Span steps, Index count) {
    std::vector<float> out(2 * steps.size());
    if (steps.size() > 0) {
        std::vector<Likelihoods> before(steps.size());
        before[0] = boundary(steps.begin == 0);
        const std::int16_t* given = &ratios[2 * steps.begin];
        forward(given, steps.size(), before.data());
        backward(given, steps.size(), before.data(), boundary(steps.end == count), out.data());
    }
    return out;
}

} // namespace gr::coexist::convolutional
