// SPDX-License-Identifier: GPL-3.0-or-later
// Times our kernels beside VOLK's: scripts/try-builds volk.
#include "dsp/kernels.h"

#include <volk/volk.h>

#include <array>
#include <chrono>
#include <cstdio>
#include <functional>
#include <vector>

namespace {

using namespace gr::coexist;

// A pulse's core, a symbol, and a long pulse.
constexpr std::array<unsigned, 3> lengths{24, 256, 4096};
// Two timings of one loop differ by this much.
constexpr double jitter = 0.1;

/// Aligned for VOLK's fastest versions.
template <typename T>
T* filled(T value) {
    auto* values = static_cast<T*>(volk_malloc(lengths.back() * sizeof(T), volk_get_alignment()));
    std::fill_n(values, lengths.back(), value);
    return values;
}

using Kernel = std::function<void(unsigned)>;

/// The least nanoseconds for a call of each. They take turns.
std::array<double, 2> race(const std::array<Kernel, 2>& kernels, unsigned n) {
    constexpr int calls = 1000;
    std::array<double, 2> least{HUGE_VAL, HUGE_VAL};
    for (int turn = 0; turn < 200; ++turn) {
        const auto began = std::chrono::steady_clock::now();
        for (int call = 0; call < calls; ++call) {
            kernels[turn % 2](n);
        }
        const std::chrono::duration<double, std::nano> taken =
            std::chrono::steady_clock::now() - began;
        least[turn % 2] = std::min(least[turn % 2], taken.count() / calls);
    }
    return least;
}

} // namespace

int main() {
    Complex* a = filled(Complex(0.6F, 0.8F));
    Complex* b = filled(Complex(0.8F, -0.6F));
    Complex* out = filled(Complex());
    float* weights = filled(0.5F);
    float* powers = filled(0.0F);
    auto* parts = reinterpret_cast<float*>(a);
    const Complex scale(1e-3F, 2e-3F);
    const std::vector<std::pair<const char*, std::array<Kernel, 2>>> rows{
        {"multiply",
         {[=](unsigned n) { kernels::multiply(a, b, out, n); },
          [=](unsigned n) { volk_32fc_x2_multiply_32fc(out, a, b, n); }}},
        {"multiply_conj",
         {[=](unsigned n) { kernels::multiply_conj(a, b, out, n); },
          [=](unsigned n) { volk_32fc_x2_multiply_conjugate_32fc(out, b, a, n); }}},
        {"weigh",
         {[=](unsigned n) { kernels::weigh(weights, a, out, n); },
          [=](unsigned n) { volk_32fc_32f_multiply_32fc(out, a, weights, n); }}},
        {"scale",
         {[=](unsigned n) { kernels::scale(-1, a, n); },
          [=](unsigned n) { volk_32f_s32f_multiply_32f(parts, parts, -1, 2 * n); }}},
        {"add_scaled",
         {[=](unsigned n) { kernels::add_scaled(scale, a, out, n); },
          [=](unsigned n) {
              volk_32fc_x2_s32fc_multiply_conjugate_add_32fc(out, out, a, scale, n);
          }}},
        {"power",
         {[=](unsigned n) { kernels::power(a, powers, n); },
          [=](unsigned n) { volk_32fc_magnitude_squared_32f(powers, a, n); }}},
        {"dot",
         {[=](unsigned n) { *out = kernels::dot(a, b, n); },
          [=](unsigned n) { volk_32fc_x2_conjugate_dot_prod_32fc(out, b, a, n); }}},
        {"energy",
         {[=](unsigned n) { *powers = kernels::energy(a, n); },
          [=](unsigned n) { volk_32f_x2_dot_prod_32f(powers, parts, parts, 2 * n); }}},
        {"tone",
         {[=](unsigned n) { kernels::tone(1, 0.3, out, n); },
          [=](unsigned n) {
              Complex phase = std::polar(1.0F, 1.0F);
              volk_32fc_s32fc_x2_rotator_32fc(out, a, std::polar(1.0F, 0.3F), &phase, n);
          }}},
    };
    std::printf("VOLK's time over ours (and ours in ns), on %s\n\n", volk_get_machine());
    std::printf("| Kernel | %u values | %u | %u |\n|---|---|---|---|\n", lengths[0], lengths[1],
                lengths[2]);
    int lost = 0;
    for (const auto& [name, kernels] : rows) {
        std::printf("| `%s` |", name);
        double ratios = 1;
        for (const unsigned n : lengths) {
            const auto [ours, theirs] = race(kernels, n);
            std::printf(" %.2f (%.0f) |", theirs / ours, ours);
            ratios *= theirs / ours;
        }
        std::printf("\n");
        lost += std::cbrt(ratios) < 1 - jitter ? 1 : 0;
    }
    if (lost > 0) {
        std::printf("\nVOLK wins %d of them\n", lost);
    }
    return lost > 0 ? 1 : 0;
}
