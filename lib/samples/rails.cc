// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/coexist/rails.h>

#include "dsp/arrays.h"

#include <cmath>

namespace gr::coexist {
namespace {

constexpr Index run = 2048;
constexpr Index memory = 1 << 19;
// A rail occurs this often, and this many times as often as the next value. In an unclipped,
// quantised signal the largest value is usually the rarer one.
constexpr Index least_pile = 6;
constexpr Index pile_ratio = 3;
// Values in a group: few enough to lie within a short pulse.
constexpr Index group = 8;
// Headroom for the link on top of a pulse, and the crest factor that a link needs by itself.
constexpr double headroom_db = 4;
constexpr double crest = 4;

/// The magnitude, in standard deviations, that this share of Gaussian values exceed.
double gaussian_limit(double share) {
    double limit = 0;
    for (double step = crest / 2; step > 1e-3; step /= 2) {
        limit += std::erfc((limit + step) / std::sqrt(2.0)) > share ? step : 0;
    }
    return std::max(limit, 0.1);
}

} // namespace

void Rails::Side::add(float value) {
    if (value > top && std::isfinite(value)) {
        *this = {value, top, 1, tops, 0};
    } else if (value == top) {
        ++tops;
        idle = 0;
    } else if (value >= next && value < top) {
        nexts = value == next ? nexts + 1 : 1;
        next = value;
    }
}

bool Rails::Side::railed() const {
    return next > 0 && tops >= least_pile && tops > pile_ratio * nexts;
}

void Rails::observe(const Complex* samples, Index n) {
    for (Index at = 0; at < n; at += run) {
        observe_run(samples + at, std::min(run, n - at));
    }
}

void Rails::observe_run(const Complex* samples, Index n) {
    const auto* values = reinterpret_cast<const float*>(samples);
    const float largest = RealArray::Map(values, 2 * n).abs().maxCoeff();
    for (Index index = 0; index < 4; ++index) {
        Side& side = d_sides[index];
        side = side.idle > memory ? Side() : side;
        side.idle += n;
        const float sign = index % 2 == 0 ? 1 : -1;
        for (Index k = index / 2; k < 2 * n && !(largest < side.next); k += 2) {
            if (sign * values[k] >= side.next) {
                side.add(sign * values[k]);
            }
        }
    }
    const double kept = 1 - static_cast<double>(n) / memory;
    d_values = kept * d_values + 2 * n;
    d_near *= kept;
    d_hits *= kept;
    Index last = -group;
    for (const Index place : find(samples, n)) {
        d_clipped += place / 2 != last / 2 ? 1 : 0;
        d_near += place / group != last / group ? group : 0;
        ++d_hits;
        last = place;
    }
    if (last >= 0 && d_values > 2 * run) {
        d_worst_db = std::max(d_worst_db, recent_db());
    }
    d_worst_db = d_clipped > 0 ? std::max(d_worst_db, headroom_db) : 0;
}

std::vector<Index> Rails::find(const Complex* samples, Index n) const {
    std::array<float, 4> rails{};
    std::transform(d_sides.begin(), d_sides.end(), rails.begin(),
                   [](const Side& side) { return side.railed() ? side.top : HUGE_VALF; });
    std::vector<Index> places;
    if (*std::min_element(rails.begin(), rails.end()) < HUGE_VALF) {
        const auto* values = reinterpret_cast<const float*>(samples);
        for (Index k = 0; k < 2 * n; ++k) {
            if (std::abs(values[k]) == rails[2 * (k % 2) + (values[k] < 0 ? 1 : 0)]) {
                places.push_back(k);
            }
        }
    }
    return places;
}

double Rails::recent_db() const {
    if (d_hits < 0.5) {
        return 0;
    }
    // The overdrive that gives the measured share of clipping: for pulses of constant envelope, and
    // for a Gaussian link.
    const double pulses = 1 / std::cos(two_pi / 4 * std::min(d_hits / d_near, 0.97));
    const double link = crest / gaussian_limit(d_hits / d_values);
    return std::max(20 * std::log10(pulses) + headroom_db, 20 * std::log10(link));
}

} // namespace gr::coexist
