// SPDX-License-Identifier: GPL-3.0-or-later
#include "coding/convolutional.h"

#include "dsp/simd.h"

namespace gr::coexist::convolutional {
namespace {

constexpr Index half = states / 2;
// Trellis steps whose survivor bits share a word. The metrics are renormalised as often.
constexpr Index run = 16;
// Below any difference between two path metrics.
constexpr std::int16_t unreachable = -8000;
constexpr auto first_signs = branch_signs<std::int16_t>(0);
constexpr auto second_signs = branch_signs<std::int16_t>(1);

/// A bit for each step of a run, the last lowest: the one that left the register there.
using Histories = std::array<std::uint16_t, states>;

/// The best path into each state.
struct alignas(64) Survivors {
    std::array<std::int16_t, states> metrics;
    Histories histories;
};

COEXIST_INLINE void step(const std::int16_t* ratios, const Survivors& from, Survivors& to) {
    const std::int16_t first = ratios[0];
    const std::int16_t second = ratios[1];
#pragma omp simd simdlen(16)
    for (Index i = 0; i < half; ++i) {
        const auto branch =
            static_cast<std::int16_t>(first_signs[i] * first + second_signs[i] * second);
        const auto low_even = static_cast<std::int16_t>(from.metrics[i] + branch);
        const auto low_odd = static_cast<std::int16_t>(from.metrics[i] - branch);
        const auto high_even = static_cast<std::int16_t>(from.metrics[i + half] - branch);
        const auto high_odd = static_cast<std::int16_t>(from.metrics[i + half] + branch);
        const std::uint16_t low = 2 * from.histories[i];
        const std::uint16_t high = 2 * from.histories[i + half] + 1;
        to.metrics[2 * i] = high_even > low_even ? high_even : low_even;
        to.metrics[2 * i + 1] = high_odd > low_odd ? high_odd : low_odd;
        to.histories[2 * i] = high_even > low_even ? high : low;
        to.histories[2 * i + 1] = high_odd > low_odd ? high : low;
    }
}

COEXIST_SIMD void search(const std::int16_t* ratios, Index count, Histories* all) {
    Survivors even{};
    Survivors odd{};
    std::fill(even.metrics.begin() + 1, even.metrics.end(), unreachable);
    for (Index at = 0; at + 2 <= count; at += 2) {
        step(ratios + 2 * at, even, odd);
        step(ratios + 2 * at + 2, odd, even);
        if (at % run == run - 2) {
            *all++ = even.histories;
            const std::int16_t origin = even.metrics[0];
            for (std::int16_t& metric : even.metrics) {
                metric = static_cast<std::int16_t>(metric - origin);
            }
        }
    }
    if (count % 2 == 1) {
        step(ratios + 2 * count - 2, even, odd);
    }
    *all = (count % 2 == 1 ? odd : even).histories;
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
    std::vector<Histories> runs(count / run + 1);
    search(ratios.data(), count, runs.data());
    Bits bits(count);
    std::uint8_t* out = bits.data();
    unsigned state = 0;
    for (Index first = count / run * run; first >= 0; first -= run) {
        const Index end = std::min(first + run, count);
        unsigned path = runs[first / run][state] * unsigned{states} + state;
        for (Index at = end - 1; at >= first; --at, path /= 2) {
            out[at] = path % 2;
        }
        state = path % states;
    }
    return bits;
}

} // namespace gr::coexist::convolutional
