// SPDX-License-Identifier: GPL-3.0-or-later
#include "samples/outbursts.h"

#include "dsp/kernels.h"

#include <cmath>
#include <optional>

namespace gr::coexist {
namespace {

// A sample counts toward a run by its power less this, in units of the link's. Blanking gains
// from 2 on.
constexpr float drift = 2.5F;
// The count is capped, so that a few quiet samples end a run.
constexpr float cap = 8;
// Minus the logarithm of the chance that the link passes the threshold.
constexpr double alarm = 14;
// No run that matters starts where so many samples have less than this mean power.
constexpr Index glance = 16;
constexpr float calm = 1.6F;
// A link's own peak has this share of its energy in two samples, and a spectrum that falls to
// this share of its mean at the edge.
constexpr double peak_share = 0.55;
constexpr double edge_share = 0.08;
// Its sidelobes and pilots keep the samples beside it above this share of its energy.
constexpr double floor_share = 1.0 / 3000;

double threshold(Index length, const LinkStatistics& link) {
    const double slowest = length < Backlog::block ? length : std::min<double>(length, link.fading);
    const double together = std::min(link.colour, slowest);
    return length + 2 * std::sqrt(alarm * length * together) + alarm * together;
}

/// Whether the samples around a run lack the band's edge, where OFDM leaves its carriers unused.
bool lacks_edge(const Complex* samples, Index n, Span run, double energy) {
    const Span around = run.widened(glance).within({0, n});
    ComplexD edge;
    for (Index i = around.begin; i < around.end; ++i) {
        const auto away = std::max<Index>({run.begin - i, i + 1 - run.end, 0});
        const double taper = square(std::cos(two_pi / 4 * away / (glance + 1)));
        edge += ComplexD(samples[i]) * (i % 2 == 0 ? taper : -taper);
    }
    return std::norm(edge) < edge_share * energy;
}

/// Whether something is beside a run on both sides, as the rest of a symbol would be.
bool has_floor(const RealArray& power, Span run, double energy) {
    const auto silent = [&](Span side) {
        side = side.within({0, power.size()});
        return power.segment(std::min(side.begin, power.size()), side.size()).sum() <
               floor_share * energy * side.size();
    };
    return !silent({run.begin - glance, run.begin - glance / 4}) &&
           !silent({run.end + glance / 4, run.end + glance});
}

std::optional<Outburst> weigh(const Complex* samples, const RealArray& power, Span run,
                              const LinkStatistics& link) {
    const double energy = power.segment(run.begin, run.size()).sum();
    float first = 0;
    float second = 0;
    // A long run is no impulse.
    for (const float value :
         power.segment(run.begin, run.size() < Backlog::block ? run.size() : 0)) {
        second = std::max(second, std::min(first, value));
        first = std::max(first, value);
    }
    const double least = threshold(run.size(), link);
    if (energy <= least || (first + second > peak_share * energy && energy < link.own_peak &&
                            has_floor(power, run, energy) &&
                            lacks_edge(samples, power.size(), run, energy * link.power))) {
        return {};
    }
    return Outburst{run, energy, energy - first - second < least};
}

} // namespace

std::vector<Outburst> find_outbursts(const Complex* samples, Span window,
                                     const LinkStatistics& link) {
    const Index n = window.size();
    RealArray power(n);
    kernels::power(samples, power.data(), n);
    power *= static_cast<float>(1 / link.power);
    std::vector<Outburst> found;
    for (Index i = 0; i < n;) {
        if (i + glance <= n && power.segment<glance>(i).sum() < calm * glance) {
            i += glance / 2;
            continue;
        }
        for (const Index stop = std::min(i + glance / 2, n); i < stop; ++i) {
            Span run{i, i};
            for (float count = 0, highest = 0; i < n; ++i) {
                // Within a strong pulse the count stays at its cap.
                while (count == cap && i + glance < n &&
                       power.segment<glance>(i).minCoeff() >= drift) {
                    run.end = i += glance;
                }
                count = std::min(count + power[i] - drift, cap);
                if (!(count > 0)) {
                    break;
                }
                if (count >= highest) {
                    highest = count;
                    run.end = i + 1;
                }
            }
            if (run.size() > 0) {
                if (auto burst = weigh(samples, power, run, link)) {
                    burst->span = run.shifted(window.begin);
                    found.push_back(*burst);
                }
            }
        }
    }
    return found;
}

} // namespace gr::coexist
