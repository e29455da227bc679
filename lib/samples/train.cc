// SPDX-License-Identifier: GPL-3.0-or-later
#include "samples/train.h"

#include "dsp/bursts.h"
#include "dsp/kernels.h"
#include "samples/surroundings.h"

namespace gr::coexist {
namespace {

// Samples on each side of the burst in which the train is followed.
constexpr Index reach = 2048;
// A pulse matches with at least this share of the burst's energy. Half a sample's delay costs 4 dB.
constexpr float least_match = 0.3F;
// The nearest matches that are tried as the next pulse. The others may be echoes.
constexpr Index most_periods = 3;
// The fewest pulses on the link that are averaged.
constexpr Index least_covered = 3;
// The burst itself must be clear of the link: this far under it all around.
constexpr double clearness = 3;

struct Member {
    double energy;
    double around; // the mean match of the samples there
};

/// The energy of the burst's shape at each place in `searched`.
RealArray matches(const Backlog& backlog, Span burst, Span searched) {
    ComplexArray sums = ComplexArray::Zero(searched.size() - burst.size() + 1);
    for (Index k = 0; k < burst.size(); ++k) {
        kernels::add_scaled(std::conj(*backlog.at(burst.begin + k)), backlog.at(searched.begin + k),
                            sums.data(), sums.size());
    }
    return (sums / std::sqrt(kernels::energy(backlog.at(burst.begin), burst.size()))).abs2();
}

/// The places of the matches that follow one another from `first`, about `period` apart.
std::vector<Index> follow(const RealArray& energies, Index first, Index period) {
    std::vector<Index> places{first};
    for (const Index step : {period, -period}) {
        for (Index at = first + step; at > 0 && at + 1 < energies.size(); at += step) {
            Index best = 0;
            if (!(energies.segment<3>(at - 1).maxCoeff(&best) > least_match * energies[first])) {
                break;
            }
            places.push_back(at += best - 1);
        }
    }
    return places;
}

/// The places of a train that holds `first` and then the next, or none. It must go on for `reach`
/// samples in all, since the peaks of a packet end with it.
std::vector<Index> find_train(const RealArray& energies, Index first, Index shortest_period) {
    Index tried = 0;
    for (Index at = first + shortest_period; at + 1 < energies.size() && tried < most_periods;
         ++at) {
        if (energies[at] >
            std::max({least_match * energies[first], energies[at - 1], energies[at + 1]})) {
            ++tried;
            if (auto places = follow(energies, first, at - first);
                static_cast<Index>(places.size()) >
                std::max(2 * least_covered, reach / (at - first))) {
                return places;
            }
        }
    }
    return {};
}

/// The mean of the third of the members with the most power around them.
Member most_covered(std::vector<Member> train) {
    std::sort(train.begin(), train.end(),
              [](const Member& a, const Member& b) { return a.around > b.around; });
    const Index count = std::max<Index>(train.size() / 3, least_covered);
    Member mean{};
    for (Index i = 0; i < count; ++i) {
        mean = {mean.energy + train[i].energy / count, mean.around + train[i].around / count};
    }
    return mean;
}

} // namespace

bool independent_train(const Backlog& backlog, Span burst, double link_power) {
    const Span searched = burst.widened(reach).within(backlog.measured());
    if (burst.size() >= shortest_transmission || !searched.holds(burst) ||
        clearness * floor_power(backlog, burst.widened(Backlog::block / 2)) > link_power) {
        return false;
    }
    const RealArray energies = matches(backlog, burst, searched);
    const Index first = burst.begin - searched.begin;
    const std::vector<Index> places = find_train(energies, first, 2 * burst.size());
    if (places.empty()) {
        return false;
    }
    const Index period = places[1] - first;
    std::vector<Member> train;
    for (const Index place : places) {
        const auto usual = [&](Span side) {
            side = side.shifted(place).within({0, energies.size()});
            return median_noise(energies.segment(side.begin, side.size())).power;
        };
        // A symbol's peak may have another symbol on one side.
        train.push_back(
            {energies[place], std::min(usual({-period / 2, 1}), usual({0, period / 2}))});
    }
    const Member bare = train.front();
    const Member covered = most_covered(std::move(train));
    // A symbol's peak would have lost all that the samples around it gained.
    const double lost = (covered.around - bare.around) * period;
    return covered.around > headroom * bare.around && lost > bare.energy / 2 &&
           covered.energy > bare.energy - lost / 4 &&
           covered.energy > proof_nats / 2 * covered.around;
}

} // namespace gr::coexist
