// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/coexist/link_level.h>

#include "envelope.h"
#include "kernels.h"

#include <cmath>
#include <limits>

namespace gr::coexist {
namespace {

constexpr Index block = Backlog::block;
// Outlasts the gaps of a bursty link, and is how long a drop in its gain goes unnoticed.
constexpr Index memory = 1 << 19;
// A plateau reaches as far as the level stays within this factor of its highest.
constexpr float plateau_depth = 5;
// The preamble and header of a short packet.
constexpr Index shortest_link = 3 * block;
// Just over the longest pulse.
constexpr Index longest_pulse = LinkLevel::reach - 2 * block;
// A plateau within this factor of the link's level needs no closer look.
constexpr double familiar = 1.3;
// Blocks this far above a link's mean are not part of it.
constexpr double outlier = 4;
constexpr int trimming_rounds = 4;
// The median of a slowly fading link is not this far under its mean.
constexpr double most_rise = 2;
// An echo that overlaps a pulse moves its level by up to this factor.
constexpr double beating = 4;
// Between pulses there may be no signal at all, and then the level is this share of theirs.
constexpr double least_share = 1e-6;

/// The link in a plateau, from a first guess at its power.
Link measure(const Backlog& backlog, Span plateau, double guess) {
    double power = guess;
    double spread = 0;
    for (int round = 0; round < trimming_rounds; ++round) {
        double count = 0;
        double sum = 0;
        double squares = 0;
        for (Index at = plateau.begin; at < plateau.end; at += block) {
            if (const double level = backlog.level(at); level <= outlier * power) {
                ++count;
                sum += level;
                squares += square(level);
            }
        }
        if (!(sum > 0)) {
            break;
        }
        power = std::min(sum / count, most_rise * guess);
        spread = squares * count / square(sum) - 1;
    }
    ComplexD turn;
    double energy = 0;
    for (Index at = plateau.begin; at + block <= plateau.end; at += 2 * block) {
        if (backlog.level(at) <= outlier * power) {
            turn += kernels::dot(backlog.at(at), backlog.at(at + 1), block - 1);
            energy += kernels::energy(backlog.at(at), block) * (1 - 1.0 / block);
        }
    }
    return {power, envelope::colour(turn, energy),
            std::max(block * spread / std::max(1 - 2 * spread, 0.01), 1.0)};
}

} // namespace

Link LinkLevel::link() const {
    Link link = d_history.empty() ? Link{d_background} : d_history.front().link;
    link = d_doubtful.link.power > link.power ? d_doubtful.link : link;
    link.power = std::max(link.power, d_floor);
    return link;
}

bool LinkLevel::marked(Index clock) const {
    return std::any_of(d_pulses.begin(), d_pulses.end(),
                       [&](Span pulse) { return clock >= pulse.begin && clock < pulse.end; });
}

Span LinkLevel::plateau(const Backlog& backlog, Index seed, Span limits) const {
    const float least = backlog.level(seed) / plateau_depth;
    Span span{seed, seed};
    while (span.begin > limits.begin && backlog.level(span.begin - block) >= least) {
        span.begin -= block;
    }
    while (span.end < limits.end && backlog.level(span.end) >= least) {
        span.end += block;
    }
    return span.within(limits);
}

/// Returns whether the plateau is a link. Pulses that lie on it count only for its length.
bool LinkLevel::judge(const Backlog& backlog, Span plateau, Span limits) {
    std::vector<float> levels;
    std::vector<Span> bare;
    for (Index at = plateau.begin; at < plateau.end; at += block) {
        if (!marked(at)) {
            levels.push_back(backlog.level(at));
            extend(bare, Span{at, at + block}.within(plateau));
        }
    }
    const Span longest = *std::max_element(bare.begin(), bare.end(),
                                           [](Span a, Span b) { return a.size() < b.size(); });
    const bool endless = static_cast<Index>(levels.size()) * block > longest_pulse ||
                         plateau.size() > 2 * longest_pulse;
    // Beside a long pulse it may be the end of an echo.
    const bool flanks =
        plateau.size() - static_cast<Index>(levels.size()) * block > plateau.size() / 2;
    if (!endless && longest.size() < (flanks ? 4 : 1) * shortest_link) {
        return false;
    }
    const auto median = levels.begin() + static_cast<Index>(levels.size() / 2);
    std::nth_element(levels.begin(), median, levels.end());
    const bool known = !d_history.empty() && *median < familiar * d_history.front().link.power;
    using envelope::Texture;
    const Texture texture = endless || known
                                ? Texture::noise
                                : envelope::texture(backlog.at(longest.begin), longest.size());
    if (texture == Texture::pulse) {
        d_pulse_level = std::max<double>(d_pulse_level, *median);
        return false;
    }
    if (texture == Texture::doubtful) {
        // It is spared, unless it is at a radar's level. Even so it proves nothing.
        if (*median > beating * d_pulse_level ||
            *median < d_pulse_level / (beating * plateau_depth)) {
            const Link found = measure(backlog, longest, *median);
            if (found.power > d_doubtful.link.power / familiar) {
                d_doubtful = {limits.end, found};
            }
        }
        return false;
    }
    Link found = measure(backlog, endless ? plateau : longest, *median);
    if (!endless && known) {
        // Or a pulse that grew slowly would raise the level with it.
        found.power = std::min(found.power, d_history.front().link.power);
    }
    remember(limits.end, found);
    return true;
}

void LinkLevel::remember(Index clock, const Link& link) {
    while (!d_history.empty() && d_history.back().link.power <= link.power) {
        d_history.pop_back();
    }
    d_history.push_back({clock, link});
    while (d_history.front().clock < clock - memory) {
        d_history.pop_front();
    }
}

void LinkLevel::add(const Backlog& backlog, Span span) {
    const Span limits = span.widened(reach).within(backlog.span());
    // Pulses on either side may lie on a plateau that reaches into the span.
    std::vector<std::pair<float, Index>> seeds;
    float lowest = std::numeric_limits<float>::infinity();
    for (Index at = limits.begin; at < limits.end; at += block) {
        lowest = at + block <= limits.end ? std::min(lowest, backlog.level(at)) : lowest;
        if (backlog.level(at) > 0) {
            seeds.emplace_back(backlog.level(at), at);
        }
    }
    const auto over = [&](Span pulse) { return pulse.end <= limits.begin; };
    d_pulses.erase(std::remove_if(d_pulses.begin(), d_pulses.end(), over), d_pulses.end());
    std::make_heap(seeds.begin(), seeds.end());
    const double kept = 1 - static_cast<double>(stride) / memory;
    const double highest = seeds.empty() ? 0 : seeds.front().first;
    d_floor = std::max(least_share * highest, d_floor * kept);
    d_background = std::isfinite(lowest) ? familiar * lowest
                                         : kernels::energy(backlog.at(limits.begin), limits.size());
    d_pulse_level *= kept;
    if (d_doubtful.clock < span.begin - lead) {
        d_doubtful = {};
    }

    std::vector<Span> settled = d_pulses;
    for (; !seeds.empty(); seeds.pop_back()) {
        std::pop_heap(seeds.begin(), seeds.end());
        const Index seed = seeds.back().second;
        if (marked(seed)) {
            continue;
        }
        const Span found = plateau(backlog, seed, limits);
        // What lies outside the span may be cut short, and has its own turn.
        if (found.overlaps(span) && judge(backlog, found, limits)) {
            break;
        }
        d_pulses.push_back(found);
        if (found.overlaps(span)) {
            settled.push_back(found);
        }
    }
    d_pulses = std::move(settled);
}

} // namespace gr::coexist
