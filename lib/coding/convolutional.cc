// SPDX-License-Identifier: GPL-3.0-or-later
#include "coding/convolutional.h"

#include "dsp/simd.h"

namespace gr::coexist::convolutional {
namespace {

constexpr Index half = states / 2;
// Steps whose choices share a word. Metrics are brought back toward zero as often.
constexpr Index run = 16;
// Further than any two paths can differ.
constexpr std::int16_t unreachable = -8000;
constexpr auto first_signs = branch_signs<std::int16_t>(0);
constexpr auto second_signs = branch_signs<std::int16_t>(1);

using Metrics = std::array<std::int16_t, states>;
/// A bit for each step, the last lowest: whether the path came from the upper of its two states.
/// The even states come first.
using Choices = std::array<std::uint16_t, states>;

COEXIST_INLINE void step(const std::int16_t* ratios, const Metrics& from, Metrics& to,
                         Choices& choices) {
    const std::int16_t first = ratios[0];
    const std::int16_t second = ratios[1];
    const auto add = [](int a, int b)
                         COEXIST_INLINE_LAMBDA { return static_cast<std::int16_t>(a + b); };
#pragma omp simd simdlen(16)
    for (Index i = 0; i < half; ++i) {
        const std::int16_t branch = add(first_signs[i] * first, second_signs[i] * second);
        const std::int16_t low_even = add(from[i], branch);
        const std::int16_t high_even = add(from[i + half], -branch);
        const std::int16_t low_odd = add(from[i], -branch);
        const std::int16_t high_odd = add(from[i + half], branch);
        to[2 * i] = high_even > low_even ? high_even : low_even;
        to[2 * i + 1] = high_odd > low_odd ? high_odd : low_odd;
        choices[i] = 2 * choices[i] + (high_even > low_even ? 1 : 0);
        choices[i + half] = 2 * choices[i + half] + (high_odd > low_odd ? 1 : 0);
    }
}

COEXIST_SIMD void search(const std::int16_t* ratios, Index count, Choices* all) {
    alignas(64) Metrics metrics;
    alignas(64) Metrics next;
    metrics.fill(unreachable);
    metrics[0] = 0;
    for (Index first = 0; first < count; first += run) {
        alignas(64) Choices choices{};
        const Index end = std::min(first + run, count);
        for (Index at = first; at < end; at += 2) {
            step(ratios + 2 * at, metrics, next, choices);
            if (at + 1 < end) {
                step(ratios + 2 * at + 2, next, metrics, choices);
            }
        }
        all[first / run] = choices;
        const std::int16_t origin = metrics[0];
        for (std::int16_t& metric : metrics) {
            metric = static_cast<std::int16_t>(metric - origin);
        }
    }
}

} // namespace

Bits encode(const Bits& bits, Span steps) {
    Bits coded(2 * steps.size());
    unsigned history = 0;
    for (Index at = std::max<Index>(steps.begin - memory, 0); at < steps.end; ++at) {
        history = 2 * history + bits[at];
        for (Index which = 0; which < 2 && at >= steps.begin; ++which) {
            coded[2 * (at - steps.begin) + which] = coded_bit(history, which);
        }
    }
    return coded;
}

Bits decode(const Ratios& ratios, Index count) {
    std::vector<Choices> choices((count + run - 1) / run);
    search(ratios.data(), count, choices.data());
    Bits bits(count);
    std::uint8_t* out = bits.data();
    unsigned state = 0;
    for (Index first = (count - 1) / run * run; first >= 0 && count > 0; first -= run) {
        const Choices& words = choices[first / run];
        for (Index at = std::min(first + run, count) - 1, age = 0; at >= first; --at, ++age) {
            out[at] = state % 2;
            state = state / 2 + half * ((words[state / 2 + half * (state % 2)] >> age) & 1U);
        }
    }
    return bits;
}

} // namespace gr::coexist::convolutional
