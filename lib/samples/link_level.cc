// SPDX-License-Identifier: GPL-3.0-or-later
#include "samples/link_level.h"

#include "dsp/envelope.h"
#include "dsp/kernels.h"

#include <cmath>
#include <utility>

namespace gr::coexist {
namespace {

constexpr Index block = Backlog::block;
// Longer than the gaps of a bursty link. A drop in the link's gain goes unnoticed this long.
constexpr Index memory = 1 << 19;
// A plateau reaches as far as the level stays within this factor of its highest.
constexpr float plateau_depth = 5;
// The preamble and header of a short packet.
constexpr Index shortest_link = 3 * block;
// A stretch well above the level must be a whole packet: four symbols of 64 carriers, less
// a margin. A Mode S reply at 2 MS/s is shorter.
constexpr Index shortest_packet = 288;
// Just over the longest pulse.
constexpr Index longest_pulse = LinkLevel::reach - 2 * block;
// Blocks this far above a link's mean are not part of it.
constexpr double outlier = 4;
constexpr int trimming_rounds = 12;
// Caps a link's mean power over its median, except for a slowly fading link: one with at least this
// colour, and this relative variance between its blocks.
constexpr double most_rise = 2;
constexpr double very_narrow = 3;
constexpr double fading_spread = 0.12;
// An echo that overlaps a pulse moves its level by up to this factor.
constexpr double beating = 4;
// Clutter has this many times the surrounding mean power, and is taken to be misclassified as a
// link at most once in as many pulses.
constexpr int concentration = 3;
// Between pulses there may be no signal at all, so the level has a floor relative to theirs.
constexpr double least_share = 1e-6;

/// How many of the samples are at about this level or above.
Index extent(const Backlog& backlog, Span span, double level) {
    constexpr Index part = 8;
    Index count = 0;
    for (Index at = span.begin; at + part <= span.end; at += part) {
        count += kernels::energy(backlog.at(at), part) > part * level / 2.5 ? part : 0;
    }
    return count;
}

double mean_power(const Backlog& backlog, Span span) {
    span = span.within(backlog.span());
    return kernels::energy(backlog.at(span.begin), span.size()) / std::max<Index>(span.size(), 1);
}

/// Whether a plateau holds impulses or begins with one, with no signal beside it, as clutter does.
bool crowded(const Backlog& backlog, Span around, double level, double floor) {
    const auto quiet = [&](Span side) { return mean_power(backlog, side) < outlier * floor; };
    const bool led = mean_power(backlog, {around.begin, around.begin + 2 * block}) > 2 * level;
    const bool holds = around.size() < 4 * shortest_link + 2 * block &&
                       envelope::kurtosis(backlog.at(around.begin), around.size()) > 4 &&
                       quiet({around.begin - shortest_link, around.begin});
    return (holds || led) && quiet({around.end, around.end + shortest_link});
}

/// The link in a plateau, from an initial estimate of its power.
LinkStatistics measure(const Backlog& backlog, Span plateau, double guess) {
    double power = guess;
    ComplexD lag_one;
    double energy = 0;
    Index votes = 0;
    for (Index at = plateau.begin; at + block <= plateau.end; at += 2 * block) {
        const double sum = kernels::energy(backlog.at(at), block);
        votes += sum < level_tolerance * block * backlog.level(at) ? 1 : -1;
        if (sum <= outlier * power * block) {
            lag_one += kernels::dot(backlog.at(at), backlog.at(at + 1), block - 1);
            energy += sum * (1 - 1.0 / block);
        }
    }
    const double colour = envelope::colour(lag_one, energy);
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
        spread = squares * count / square(sum) - 1;
        // A slowly fading link's peaks were trimmed as pulses, so its mean is not capped.
        const bool fades = colour > very_narrow && spread > fading_spread;
        const double last =
            std::exchange(power, std::min(sum / count, fades ? sum : most_rise * guess));
        if (power < 1.05 * last) {
            break;
        }
    }
    // White noise makes such a link's measured colour too low.
    const bool slow = colour > very_narrow && spread > 4 * fading_spread;
    LinkStatistics link{{power, slow ? longest_pulse : colour,
                         std::max(block * spread / std::max(1 - 2 * spread, 0.01), 1.0)},
                        lag_one / std::max(energy, 1e-300)};
    link.gaussian = votes > 0 && colour < very_narrow;
    return link;
}

} // namespace

void LinkLevel::confirm(Index clock, double power) {
    if (level_tolerance * power > d_confirmed.link.power) {
        d_confirmed = {clock, {{power}}};
        d_confirmed.link.gaussian = true;
    }
}

LinkStatistics LinkLevel::proven() const {
    const LinkStatistics seen =
        d_history.empty() ? LinkStatistics{{d_background}} : d_history.front().link;
    return d_confirmed.link.power > most_rise * seen.power ? d_confirmed.link : seen;
}

LinkStatistics LinkLevel::link() const {
    LinkStatistics link = proven();
    link = d_ambiguous.link.power > link.power ? d_ambiguous.link : link;
    link.power = std::max(link.power, d_floor);
    return link;
}

void LinkLevel::note_pulse(double level, Index length) {
    d_pulse_level = std::max(d_pulse_level, level);
    d_pulse_length = beating * level > d_pulse_level ? length : d_pulse_length;
}

void LinkLevel::mark(Span span, Span limits) {
    const Span part = span.within(limits).shifted(-limits.begin);
    if (part.size() > 0) {
        d_unmarked.segment(part.begin / block, (part.size() + block - 1) / block) = 0;
    }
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

/// Whether a plateau coincides with short pulses, as their clutter does. A `smooth` one is a pulse
/// anyway, so it is not counted as clutter that was missed.
bool LinkLevel::cluttered(const Backlog& backlog, Span plateau, Span limits, double level,
                          bool smooth) {
    if (plateau.size() >= 8 * shortest_link) {
        return false;
    }
    const Span around = plateau.widened(block).within(backlog.span());
    const double power = mean_power(backlog, around);
    // Pulses independent of the link would be as dense elsewhere, or miss most of its packets.
    const bool gathered = power > concentration * mean_power(backlog, limits);
    if ((gathered && power > concentration * level) ||
        crowded(backlog, around, level, std::max(link().power, level / plateau_depth))) {
        d_clutter_level = std::max(d_clutter_level, level);
        d_clutter_credit = std::min(d_clutter_credit + gathered, 2 * concentration);
        return true;
    }
    // Fading clutter sometimes passes the tests above, so recent clutter at this level counts too.
    const bool missed_clutter =
        !smooth && d_clutter_credit > 0 && level < beating * d_clutter_level;
    d_clutter_credit = std::max(d_clutter_credit - missed_clutter * concentration, 0);
    return missed_clutter;
}

/// Returns whether the plateau is a link. Pulses on it are left out of its level.
bool LinkLevel::classify(const Backlog& backlog, Span plateau, Span limits) {
    std::vector<float> levels;
    std::vector<Span> bare;
    for (Index at = plateau.begin; at < plateau.end; at += block) {
        if (d_unmarked[(at - limits.begin) / block] > 0) {
            levels.push_back(backlog.level(at));
            extend(bare, Span{at, at + block}.within(plateau));
        }
    }
    const Span longest = *std::max_element(bare.begin(), bare.end(),
                                           [](Span a, Span b) { return a.size() < b.size(); });
    const bool endless = static_cast<Index>(levels.size()) * block > longest_pulse ||
                         plateau.size() > 2 * longest_pulse;
    const auto median = levels.begin() + static_cast<Index>(levels.size() / 2);
    std::nth_element(levels.begin(), median, levels.end());
    // Beside a long pulse it may be the end of an echo.
    const bool flanks = 2 * static_cast<Index>(levels.size()) * block < plateau.size();
    const bool brief =
        longest.size() < (flanks ? 4 : 1) * shortest_link ||
        (*median > level_tolerance * link().power && longest.size() < shortest_packet + block &&
         extent(backlog, longest.widened(block).within(limits), *median) < shortest_packet);
    // If the stream begins or ends within it, its true length is unknown.
    const bool cut_off =
        longest.begin == backlog.span().begin || longest.end + block > backlog.span().end;
    if (brief && !endless && !cut_off) {
        return false;
    }
    // A faint pulse can double the level of a short frame.
    if (!endless && !d_history.empty()) {
        const LinkStatistics& last = d_history.back().link;
        if (*median > last.power && *median < most_rise * level_tolerance * last.power &&
            find_faint(backlog.at(longest.begin), longest, last)) {
            return false;
        }
    }
    const bool known =
        !d_history.empty() && *median < level_tolerance * d_history.front().link.power;
    const bool radar_level =
        d_pulse_level > *median / beating && d_pulse_level < *median * beating * plateau_depth;
    using envelope::Texture;
    Texture texture = Texture::noise;
    if (!endless && !known) {
        texture =
            brief ? Texture::pulse : envelope::texture(backlog.at(longest.begin), longest.size());
        // Clutter can make a pulse look like noise.
        if (radar_level && std::abs(plateau.size() - d_pulse_length) <= 2 * block) {
            texture = Texture::pulse;
        } else if (cluttered(backlog, plateau, limits, *median, texture == Texture::pulse)) {
            return false;
        }
        texture = cut_off ? std::max(texture, Texture::ambiguous) : texture;
    }
    if (texture == Texture::pulse) {
        d_pulses.push_back(plateau);
        note_pulse(*median, plateau.size());
        return false;
    }
    if (texture == Texture::ambiguous) {
        // Raising the level for now protects a possible link from blanking, unless the level
        // matches a radar's. It stays out of the history, since it may be a pulse.
        if (!radar_level && !(cut_off && *median < d_pulse_level)) {
            const LinkStatistics found = measure(backlog, longest, *median);
            if (found.power > d_ambiguous.link.power / level_tolerance) {
                d_ambiguous = {limits.end, found};
            }
        }
        return false;
    }
    LinkStatistics found = measure(backlog, plateau, *median);
    if (!endless) {
        // It is too short to show how the link fades.
        found.fading = known ? d_history.front().link.fading : longest_pulse;
    }
    if (!endless && known) {
        // Capped, or a slowly growing pulse would drag the level up with it.
        found.power = std::min(found.power, d_history.front().link.power);
        found.colour = d_history.front().link.colour;
    }
    remember(limits.end, found);
    return true;
}

void LinkLevel::remember(Index clock, const LinkStatistics& link) {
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
    d_unmarked.resize((limits.size() + block - 1) / block);
    for (Index i = 0; i < d_unmarked.size(); ++i) {
        d_unmarked[i] = backlog.level(limits.begin + i * block);
    }
    const double kept = 1 - static_cast<double>(stride) / memory;
    d_floor = std::max(least_share * d_unmarked.maxCoeff(), d_floor * kept);
    d_background = limits.size() < block
                       ? kernels::energy(backlog.at(limits.begin), limits.size())
                       : level_tolerance * d_unmarked.head(limits.size() / block).minCoeff();
    d_pulse_level *= kept;
    d_clutter_level *= kept;
    if (d_confirmed.clock < span.begin - memory) {
        d_confirmed = {};
    }
    if (d_ambiguous.clock < span.begin - lead) {
        d_ambiguous = {};
    }

    const auto over = [&](Span pulse) { return pulse.end <= limits.begin; };
    d_pulses.erase(std::remove_if(d_pulses.begin(), d_pulses.end(), over), d_pulses.end());
    for (const Span pulse : d_pulses) {
        mark(pulse, limits);
    }
    for (Index highest = 0; d_unmarked.maxCoeff(&highest) > 0;) {
        const Span found = plateau(backlog, limits.begin + highest * block, limits);
        // What lies outside the span may be cut short, and is classified in a later call.
        if (found.overlaps(span) && classify(backlog, found, limits)) {
            break;
        }
        mark(found, limits);
    }
}

} // namespace gr::coexist
