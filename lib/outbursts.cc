// SPDX-License-Identifier: GPL-3.0-or-later
#include "outbursts.h"

#include <cmath>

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

double threshold(Index length, const Link& link) {
    const double slowest = length < Backlog::block ? length : std::min<double>(length, link.fading);
    const double together = std::min(link.colour, slowest);
    return length + 2 * std::sqrt(alarm * length * together) + alarm * together;
}

void weigh(const float* power, Span run, Index origin, const Link& link,
           std::vector<Outburst>& found) {
    double energy = 0;
    float first = 0;
    float second = 0;
    for (Index i = run.begin; i < run.end; ++i) {
        energy += power[i];
        second = std::max(second, std::min(first, power[i]));
        first = std::max(first, power[i]);
    }
    if (const double least = threshold(run.size(), link); energy > least) {
        found.push_back({run.shifted(origin), energy, energy - first - second < least});
    }
}

} // namespace

std::vector<Outburst> find_outbursts(const Complex* samples, Span window, const Link& link) {
    const Index n = window.size();
    const RealArray power =
        Eigen::Map<const ComplexArray>(samples, n).abs2() * static_cast<float>(1 / link.power);
    std::vector<Outburst> found;
    for (Index i = 0; i < n;) {
        if (i + glance <= n && power.segment<glance>(i).sum() < calm * glance) {
            i += glance / 2;
            continue;
        }
        for (const Index stop = std::min(i + glance / 2, n); i < stop; ++i) {
            Span run{i, i};
            for (float count = 0, highest = 0; i < n; ++i) {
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
                weigh(power.data(), run, window.begin, link, found);
            }
        }
    }
    return found;
}

} // namespace gr::coexist
