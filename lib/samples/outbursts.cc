// SPDX-License-Identifier: GPL-3.0-or-later
#include "samples/outbursts.h"

#include "dsp/envelope.h"
#include "dsp/kernels.h"

#include <cmath>
#include <optional>

namespace gr::coexist {
namespace {

// The detection threshold in nats: a false-alarm rate of exp(-20), or once in 5e8 samples.
constexpr double threshold = 20;
// Samples on each side of a peak that show whether it is the link's.
constexpr Index stretch = 16;
// A link's own peak has this share of its energy in two samples, and a spectrum that falls to
// this share of its mean at the edge.
constexpr double peak_share = 0.55;
constexpr double edge_share = 0.08;
// Its sidelobes and pilots keep the samples beside it above this share of its energy.
constexpr double floor_share = 1.0 / 3000;

/// Whether the samples around a run have a null at the band's edge, as OFDM's guard carriers give.
bool lacks_edge(const Complex* samples, Index n, Span run, double energy) {
    Index peak = 0;
    ComplexArray::Map(samples + run.begin, run.size()).abs2().maxCoeff(&peak);
    run = Span{peak, peak + 1}.shifted(run.begin).widened(skirt).within(run);
    const Span around = run.widened(stretch).within({0, n});
    ComplexD edge;
    for (Index i = around.begin; i < around.end; ++i) {
        const auto away = std::max<Index>({run.begin - i, i + 1 - run.end, 0});
        const double taper = square(std::cos(two_pi / 4 * away / (stretch + 1)));
        edge += ComplexD(samples[i]) * (i % 2 == 0 ? taper : -taper);
    }
    return std::norm(edge) < edge_share * energy;
}

/// Whether there is signal on both sides of a run, as the rest of a symbol would give.
bool has_floor(const Complex* samples, Index n, Span run, double energy) {
    const auto silent = [&](Span side) {
        side = side.within({0, n});
        return kernels::energy(samples + std::min(side.begin, n), side.size()) <
               floor_share * energy * side.size();
    };
    return !silent({run.begin - stretch, run.begin - stretch / 4}) &&
           !silent({run.end + stretch / 4, run.end + stretch});
}

/// The energy of the two strongest samples. A long run is no impulse.
double peak_energy(const Complex* samples, Index n) {
    float first = 0;
    float second = 0;
    for (Index i = 0; i < n && n < Backlog::block; ++i) {
        second = std::max(second, std::min(first, std::norm(samples[i])));
        first = std::max(first, std::norm(samples[i]));
    }
    return first + second;
}

} // namespace

std::vector<Burst> find_outbursts(const Complex* samples, Span window, const LinkStatistics& link) {
    const Index n = window.size();
    std::vector<Burst> found;
    for (Burst burst : find_bursts(samples, window, link, threshold)) {
        const Span run = burst.span.shifted(-window.begin);
        const double energy = burst.energy * link.power;
        // A link's peaks only concentrate the energy of their symbols, where pulses add to it.
        const Span around = run.widened(nearby).within({0, n});
        burst.foreign = link.gaussian &&
                        kernels::energy(samples + around.begin, around.size()) >
                            (level_tolerance * around.size() + highest_symbol_peak) * link.power;
        const bool own = !burst.foreign && burst.energy < link.own_peak &&
                         (peak_energy(samples + run.begin, run.size()) > peak_share * energy ||
                          envelope::kurtosis(samples + run.begin, run.size()) > 2.5) &&
                         has_floor(samples, n, run, energy) && lacks_edge(samples, n, run, energy);
        burst.foreign = burst.foreign || burst.energy > highest_symbol_peak;
        if (!own) {
            found.push_back(burst);
        }
    }
    return found;
}

bool impulsive(const Complex* samples, const Burst& burst, const LinkStatistics& link) {
    const Index n = burst.span.size();
    return burst_llr(burst.energy - peak_energy(samples, n) / link.power, n, link) < threshold;
}

std::optional<Burst> find_faint(const Complex* samples, Span window, const LinkStatistics& link) {
    constexpr Index block = Backlog::block;
    std::optional<Burst> best;
    Burst run{};
    double tones = 0;
    for (Index at = 0; at + block <= window.size(); at += block) {
        const double energy = kernels::energy(samples + at, block) / link.power;
        if (energy < block + 2 * std::sqrt(block * link.colour)) {
            continue;
        }
        // One block may fall short by chance.
        if (at > run.span.end + block || run.energy == 0) {
            run = {{at, at}, 0};
            tones = 0;
        }
        run = {{run.span.begin, at + block}, run.energy + energy};
        // The normalised autocorrelation's variance follows the link's colour, whatever its level.
        const ComplexD lag_one = kernels::dot(samples + at, samples + at + 1, block - 1);
        tones += std::norm(lag_one / link.power - link.lag_one * energy) * block /
                 (link.colour * square(energy));
        if (run.span.size() > block &&
            burst_llr(tones, run.span.size() / block, {}) > threshold / 4 &&
            burst_llr(run.energy, run.span.size(), link) > threshold &&
            (!best || run.energy > best->energy) &&
            envelope::kurtosis(samples + run.span.begin, run.span.size()) < 2) {
            best = {run.span.widened(block / 2).shifted(window.begin).within(window), run.energy};
        }
    }
    return best;
}

} // namespace gr::coexist
